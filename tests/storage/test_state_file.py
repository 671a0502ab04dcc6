import json
import random
import resource
import time

import pytest

from monitor.config.config import Config
from monitor.detect.engine import Engine
from monitor.samples import Sample
from monitor.storage.state_file import StateFile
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
    assert subscriber.until("alarm", state="alarm")["t"] == 2050


def test_models_are_saved_a_few_at_a_time_and_come_back_exactly(tmp_path, engine):
    state = StateFile(tmp_path / "state.json", 600)
    engine.update_many(
        Sample(t, f"C{n}", sam=x) for t, x in enumerate(noise(50)) for n in range(300)
    )
    state.advance(engine, 0.0)
    assert not list(tmp_path.iterdir())
    state.advance(engine, 0.1)
    state.close()
    assert list(StateFile(tmp_path / "state.json", 600).restore()) == engine.export_models()


@pytest.mark.parametrize(("age", "kept"), [(590, 1), (610, 0), (-3600, 0)])
def test_a_model_that_is_too_old_or_from_the_future_is_not_restored(tmp_path, engine, age, kept):
    save(path := tmp_path / "state.json", engine)
    state = json.loads(path.read_text())
    state["models"][0]["updated"] = time.time() - age
    path.write_text(json.dumps(state))
    assert len(StateFile(path, 600).restore()) == kept


def test_saving_again_does_not_make_a_model_younger(tmp_path, engine):
    save(path := tmp_path / "state.json", engine)
    saved = path.read_text()
    time.sleep(0.01)
    save(path, engine)
    save(path, Engine(Config(nominal=engine.export_models())))
    assert path.read_text() == saved


@pytest.mark.parametrize("damage", [b"", b"\xff\0", b'{"v":1,"models":[{', b'{"v":3,"models":[]}'])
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
