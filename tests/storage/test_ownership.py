"""One daemon to a state file, and names that outlast a power cut."""

import os
import signal
import stat

import pytest

from monitor import Config, Engine, MonitorError
from monitor.storage.journal_writer import JournalWriter
from monitor.storage.state_file import StateFile, claimed
from tests.harness import ANY_PORT
from tests.support import run_command


def test_a_second_daemon_is_refused_the_state_until_the_first_dies(bench, tmp_path):
    state = tmp_path / "new" / "state.json"
    first = bench.daemon("--state", state)
    places = "--listen", ANY_PORT, "--output", ANY_PORT
    second = run_command("run", *places, "--state", state, status=1)
    assert "another daemon keeps its state here" in second.stderr
    first.stop(signal.SIGKILL)
    assert bench.daemon("--state", state).stop() == 0


def test_a_link_leads_to_the_same_lock(tmp_path):
    (link := tmp_path / "link").symlink_to(state := tmp_path / "state.json")
    with claimed(str(link)) as path:
        assert path == state
        with pytest.raises(MonitorError, match="another daemon"), claimed(str(state)):
            pass


def test_a_lock_that_cannot_be_made_stops_no_monitoring(tmp_path, caplog):
    (tmp_path / "state.json.lock").symlink_to(tmp_path / "no" / "folder")
    with claimed(str(tmp_path / "state.json")):
        assert "cannot lock" in caplog.text


@pytest.fixture
def synced(monkeypatch):
    """The names that a folder held at each sync of it."""
    listings, fsync = [], os.fsync

    def spy(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            listings.append([entry.name for entry in os.scandir(descriptor)])
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", spy)
    return listings


def test_the_folder_is_synced_once_the_state_has_its_name(tmp_path, synced):
    state = StateFile(tmp_path / "state.json", 600)
    state.save_all(Engine())
    state.close()
    assert synced == [["state.json"]]


def test_the_folder_is_synced_for_a_new_segment(tmp_path, synced):
    JournalWriter(tmp_path, 10**6, "run", Config).close()
    assert synced == [["journal-00000001.jsonl"]]
