import pytest

collect_ignore = ["programs"]


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """The stored configurations name their files by relative paths."""
    monkeypatch.chdir(tmp_path)
