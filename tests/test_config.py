"""Configuration files, flags and overrides."""

import pytest

from monitor import SettingError, load_config

OVERRIDES = """
m = 10
pfa = 1e-4

[[override]]
channel = "G*"
m = 20

[[override]]
receiver = "rover"
channel = "G0?"
m = 30
metric = "cn0"
"""


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "monitor.toml"
        path.write_text(text, encoding=encoding)
        return path

    return write


def test_later_overrides_win_and_inherit_the_rest(write):
    config = load_config(write(OVERRIDES))
    places = [("base", "E01"), ("base", "G01"), ("rover", "G01"), ("rover", "G11")]
    assert [config.settings_for(*place).m for place in places] == [10, 20, 30, 20]
    assert config.settings_for("rover", "G01").pfa == 1e-4


def test_flags_win_over_the_file_and_its_overrides(write):
    config = load_config(write(OVERRIDES), flags={"m": 4})
    assert config.settings_for("rover", "G01").m == config.detector.m == 4


def test_flags_can_complete_a_model(write):
    config = load_config(write("mu0 = 0\nvar0 = 1"), flags={"mu1": 5.0, "var1": 4.0})
    assert config.detector.model.mu1 == 5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_loads(write, encoding):
    assert load_config(write("m = 9 # fenêtre\r\n", encoding)).detector.m == 9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("malpha = 3", "malpha: unknown key"),
        ("pfa = 1", "pfa: should be less than 1"),
        ("pfa = nan", "pfa: should be a finite number"),
        ("m = true", "m: should be a valid integer"),
        ("m_alpha = 1", "evt needs m_alpha of 2 or more"),
        ("mu0 = 0.1", "missing: var0, mu1, var1"),
        ("mu0 = 0\nvar0 = 0\nmu1 = 1\nvar1 = 1", "var0: should be greater than 0"),
        ("mu0 = 0\nvar0 = 1\nmu1 = 0\nvar1 = 1", "H0 equals H1"),
        ("[[override]]\nchanel = 'G*'", "override 1: chanel: unknown key"),
        ("[detector]\nm = 3", "detector: unknown key"),
        ("version = 3", "version: should be 1"),
        ("m = ", "not valid TOML"),
    ],
)
def test_a_bad_file_is_refused_by_name(write, text, message):
    with pytest.raises(SettingError, match=message) as refusal:
        load_config(write(text))
    assert "monitor.toml" in str(refusal.value)


def test_a_file_without_models_is_no_profile(write):
    with pytest.raises(SettingError, match="not a profile"):
        load_config(profile=write("m = 6"))
