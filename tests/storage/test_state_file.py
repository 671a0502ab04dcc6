import json
import random
import resource
import time

import pytest

from monitor.config.config import Config
from monitor.detect.engine import Engine
from monitor.samples import Sample
from monitor.storage import saved_state
from monitor.storage.state_file import StateFile
from monitor.wire import clock
from tests.harness import samples, wait_for


def noise(count, mean=0.1):
    draw = random.Random(count).gauss
    return [draw(mean, 0.02) for _ in range(count)]


def save(path, engine):
    state = StateFile(path, 600)
    state.restore()
    state.save_all(engine)
    state.close()


@pytest.fixture
def engine():
    engine = Engine()
    engine.update_many(Sample(t, "G01", sam=value) for t, value in enumerate(noise(200)))
    return engine


def test_a_restart_keeps_the_model_so_a_standing_threat_is_not_learned(bench, tmp_path):
    path = tmp_path / "state.json"
    daemon = bench.daemon("--state", path, model=[])
    source, subscriber = bench.pair(daemon)
    source.send(samples("G01", noise(200), step=10.0))
    subscriber.until("alarm", state="ok")
    wait_for(path.exists)
    saved = path.read_bytes()

    resource.prlimit(daemon.popen.pid, resource.RLIMIT_FSIZE, (len(saved) - 10, -1))
    assert daemon.stop() == 0
    assert path.read_bytes() == saved, "a failed save spoiled the last good one"

    source, subscriber = bench.pair(bench.daemon("--state", path, model=[]))
    source.send(samples("G01", noise(6, mean=0.4), start=200, step=10.0))
    assert subscriber.until("alarm", state="alarm")["t"] == 2020  # its window was saved too


def test_state_is_saved_a_piece_at_a_time_and_comes_back_exactly(tmp_path, engine, monkeypatch):
    monkeypatch.setattr(saved_state, "PIECE", 1000)
    state = StateFile(path := tmp_path / "state.json", 600)
    engine.update_many(Sample(0, "G01", f"R{n}", sam=0.1) for n in range(3))
    state.advance(engine, 0.0)
    assert not path.exists()
    for _ in range(9):
        state.advance(engine, 0.1)
    state.close()
    assert StateFile(path, 600).restore() == list(engine.save())


def test_a_save_that_is_not_finished_leaves_the_last_one(tmp_path, engine, monkeypatch):
    save(path := tmp_path / "state.json", engine)
    saved = path.read_bytes()
    monkeypatch.setattr(saved_state, "PIECE", 10)
    state = StateFile(path, 600)
    state.advance(engine, 0.0)
    state.close()
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], saved)


def test_a_channel_that_closes_during_a_save_keeps_its_suspicion(engine):
    engine.update_many(Sample(t, "G01", sam=0.5) for t in range(200, 210))
    engine.update(Sample(0, "G01", "other", sam=0.1))
    engine = Engine(Config().knowing(list(engine.save())[::-1]))
    records = engine.save()
    assert next(records).receiver == "other"
    for now in 10, 1000:
        engine.expire(now)
    assert any(getattr(each, "suspect", False) for each in records)


def test_the_next_process_gives_its_engine_the_same_clock(tmp_path, engine, monkeypatch):
    save(path := tmp_path / "state.json", engine)
    now = clock.now
    monkeypatch.setattr(clock, "now", lambda: now() - 5000)
    for _ in range(2):
        state = StateFile(path, 600)
        state.restore()
        assert state.clock_offset == pytest.approx(5000, abs=0.5)
        state.save_all(engine)
        state.close()


@pytest.mark.parametrize(("age", "kept"), [(590, 1), (610, 0), (-3600, 0)])
def test_a_channel_that_is_too_old_or_from_the_future_is_not_resumed(engine, age, kept):
    engine.resume(age, max_age=600)
    assert len(engine.export_models()) == kept


@pytest.mark.parametrize(("age", "kept"), [(590, 1), (610, 0), (-3600, 0)])
def test_a_model_that_is_too_old_or_from_the_future_is_not_restored(tmp_path, engine, age, kept):
    save(path := tmp_path / "state.json", Engine(Config(nominal=engine.export_models())))
    state = json.loads(path.read_text())
    state["models"][0]["updated"] = time.time() - age
    path.write_text(json.dumps(state))
    assert len(StateFile(path, 600).restore()) == kept


def test_saving_again_does_not_make_a_model_younger(tmp_path, engine):
    engine = Engine(Config(nominal=engine.export_models()))
    save(path := tmp_path / "state.json", engine)
    saved = json.loads(path.read_text())["models"]
    time.sleep(0.01)
    save(path, engine)
    assert json.loads(path.read_text())["models"] == saved != []


@pytest.mark.parametrize("has_checksum", [False, True])
def test_a_daemon_sets_an_edited_state_aside_and_runs(bench, tmp_path, engine, has_checksum):
    save(path := tmp_path / "state.json", engine)
    document = json.loads(path.read_text())
    (saved,) = engine.save()
    state = saved.unpack().replace(b'"calm_needed":0', b'"calm_needed":null')
    edited = saved.pack(saved.receiver, state).model_dump()
    document["receivers"] = [edited if has_checksum else edited | {"checksum": saved.checksum}]
    path.write_text(json.dumps(document))
    daemon = bench.daemon("--state", path)
    assert ("calm_needed: should be" if has_checksum else "has been edited") in daemon.log
    assert (tmp_path / "state.json.damaged").exists()
    assert daemon.stop() == 0


@pytest.mark.parametrize("damage", [b"", b"\xff\0", b'{"v":1,"models":[{', b'{"v":4,"models":[]}'])
def test_a_damaged_file_is_set_aside_with_a_warning(tmp_path, caplog, damage):
    path = tmp_path / "state.json"
    for _ in range(2):
        path.write_bytes(damage)
        assert StateFile(path, 600).restore() == []
    assert [file.read_bytes() for file in tmp_path.glob("state.json.damaged*")] == [damage] * 2
    assert not path.exists()
    assert "set aside" in caplog.text


def test_the_model_of_a_forgotten_channel_is_dropped(tmp_path, engine):
    state = StateFile(tmp_path / "state.json", 600)
    state.save_all(engine)
    state.save_all(Engine())
    state.close()
    assert StateFile(tmp_path / "state.json", 600).restore() == []
