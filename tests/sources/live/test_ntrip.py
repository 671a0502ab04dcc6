"""NTRIP on loopback: a real caster of version 2, and scripted ones for version 1 and faults."""

import base64
import os
import shutil
import socket
import ssl
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, suppress
from itertools import count

import pytest

from monitor.errors import InputError, SettingError
from monitor.sources.formats.options import SourceOptions
from monitor.sources.live import links, ntrip
from monitor.sources.live.following import follow_caster
from monitor.sources.options import CommonOptions
from monitor.sources.tally import Tally
from tests.harness import PATIENCE, Bench, wait_for
from tests.sources.formats.nmea_ubx.streams import epoch
from tests.sources.formats.rinex.simulated import NOON
from tests.sources.formats.simulated import GPS, level, levels, msm, msm_epoch
from tests.sources.live.test_following import take
from tests.support import COMMAND, free_endpoint, free_port, run_command

PASSWORD = "s3cr@t/w:rd#"
ICY = b"ICY 200 OK\r\n"
CHUNKED = b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\nTransfer-Encoding: chunked\r\n\r\n"
DENIED = b"HTTP/1.1 401 Unauthorized\r\n\r\n"
TABLE = b"SOURCETABLE 200 OK\r\n\r\nSTR;ROOF;\r\nENDSOURCETABLE\r\n"


class Caster(ExitStack):
    """Gives each request what `answer` makes of it, in small pieces, and hangs up.

    An answer is bytes, or an iterator of bytes for a stream that goes on.
    """

    def __init__(self, answer, tls=None):
        super().__init__()
        self.requests, self._answer, self._tls = [], answer, tls
        self._server = self.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.callback(self._server.shutdown, socket.SHUT_RDWR)
        self.port = self._server.getsockname()[1]
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        with suppress(OSError):
            while connection := self._server.accept()[0]:
                with suppress(OSError), connection, self._wrapped(connection) as wire:
                    wire.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self.requests.append(wire.recv(4096))
                    answer = self._answer(self.requests[-1])
                    for data in [answer] if isinstance(answer, bytes) else answer:
                        for start in range(0, len(data), 7):
                            wire.sendall(data[start : start + 7])

    def _wrapped(self, connection):
        return self._tls.wrap_socket(connection, server_side=True) if self._tls else connection


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setenv("NTRIP_PASSWORD", PASSWORD)
    monkeypatch.setattr(links, "RETRY_AFTER", 0.01)
    with Bench() as bench:
        yield bench


def scripted(bench, *answers, tls=None):
    """The last answer is repeated."""
    left = list(answers)
    return bench.enter_context(Caster(lambda _: left.pop(0) if left[1:] else left[0], tls))


def follow(bench, port, mounts="ROOF", start="ntrip://me@", file=None, tally=None, **common):
    options, stop = SourceOptions(CommonOptions(**common), date=NOON), threading.Event()
    batches = follow_caster(
        [f"{start}127.0.0.1:{port}/{mounts}"], file, options, tally or Tally(), stop
    )
    bench.callback(lambda: (stop.set(), list(batches)))
    return batches


def chunks(data, size):
    parts = (data[start : start + size] for start in range(0, len(data), size))
    return b"".join(b"%X;note=1\r\n%s\r\n" % (len(part), part) for part in parts) + b"0\r\n\r\n"


def expected(*times):
    return [(t, f"G{n:02}-1C", level(n, t)) for t in times for n in GPS]


DATA = msm_epoch(0) + msm_epoch(1)


@pytest.mark.parametrize(
    "answer",
    [
        ICY + DATA,
        ICY + b"\r\n" + DATA,
        b"HTTP/1.1 200 OK\r\n\r\n" + DATA,
        CHUNKED + chunks(DATA, 50),
    ],
    ids=["icy", "icy and a blank line", "http", "chunked"],
)
def test_each_kind_of_answer_gives_the_stream(bench, answer):
    caster, tally = scripted(bench, answer, b""), Tally()
    samples = take(follow(bench, caster.port, tally=tally), 16)
    assert levels(samples) == expected(0, 1)
    assert {sample.receiver for sample in samples} == {"ROOF"}
    assert not tally.skipped
    assert b"\r\nNtrip-Version: Ntrip/2.0\r\n" in caster.requests[0]
    assert base64.b64encode(f"me:{PASSWORD}".encode()) in caster.requests[0]


def test_a_mountpoint_may_carry_another_format(bench):
    caster = scripted(bench, ICY + epoch(0, 33), b"")
    (sample,) = take(follow(bench, caster.port, receiver="mast"), 1)
    assert (sample.receiver, sample.cn0) == ("mast", 33)


def test_the_password_comes_from_a_file_and_goes_only_with_a_user(bench, tmp_path):
    (tmp_path / "secret").write_bytes(b"from a file\r\n")
    named, anonymous = (scripted(bench, ICY + DATA, b"") for _ in range(2))
    take(follow(bench, named.port, file=tmp_path / "secret"), 1)
    take(follow(bench, anonymous.port, start="ntrip://"), 1)
    assert base64.b64encode(b"me:from a file") + b"\r\n" in named.requests[0]
    assert b"Authorization" not in anonymous.requests[0]


def warned(batches, caplog, words):
    wait_for(lambda: next(batches) or words in caplog.text)
    return words in caplog.text


@pytest.mark.parametrize(
    "answer", [DENIED, b"HTTP/1.1 403 Forbidden\r\n\r\n", b"ERROR - Bad Password\r\n"]
)
def test_a_login_that_is_refused_at_the_start_is_final(bench, answer):
    caster = scripted(bench, answer)
    with pytest.raises(InputError, match=r"/ROOF: .*user or password"):
        take(follow(bench, caster.port), 1)
    assert len(caster.requests) == 1


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (TABLE, "no such mountpoint"),
        (b"HTTP/1.1 404 Not Found\r\n\r\n", "no such mountpoint"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n", "no such mountpoint"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n", "web page"),
        (b"HTTP/1.1 301 Moved\r\n\r\n", "status 301"),
        (epoch(0), "tcp://"),
    ],
    ids=range(6),
)
def test_any_other_refusal_at_the_start_is_named_once_and_outlasted(bench, caplog, answer, cause):
    caster = scripted(bench, answer, answer, ICY + DATA, b"")
    assert levels(take(follow(bench, caster.port), 16)) == expected(0, 1)
    assert caplog.text.count(cause) == 1


def test_a_stream_is_taken_up_again_after_breaks_and_passing_refusals(bench):
    faults = TABLE, DENIED, b"HTTP/1.1 503 Busy\r\n\r\n", CHUNKED + bytes(2000)
    caster = scripted(bench, ICY + DATA[:-9], *faults, ICY + msm_epoch(2), b"")
    assert levels(take(follow(bench, caster.port), 16)) == expected(0, 2)


def test_a_password_that_is_withdrawn_is_not_tried_for_ever(bench, monkeypatch):
    monkeypatch.setattr(ntrip, "MOST_DENIALS", 3)
    caster = scripted(bench, ICY + DATA, DENIED)
    with pytest.raises(InputError, match="password"):
        take(follow(bench, caster.port), 17)
    assert len(caster.requests) == 4


def test_the_wait_doubles_up_to_a_minute(monkeypatch):
    waits = []
    monkeypatch.setattr(links.time, "sleep", lambda pause: waits.append(waits.pop() + pause))
    (link,) = ntrip.mountpoints(["ntrip://127.0.0.1:1/ROOF"], None)

    def refuse():
        waits.append(0)
        raise ConnectionRefusedError

    link.open = refuse
    turns = links.follow_link(link, None)
    while len(waits) < 10:
        next(turns)
    assert waits[:9] == [0.5, 1, 2, 4, 8, 16, 32, 60, 60]


def test_each_mountpoint_is_a_receiver_and_a_forbidden_one_costs_no_other(bench, caplog):
    answers = {b"/A": ICY + msm(1074, 0, {(7, 2): 41}), b"/B": ICY + msm(1074, 0, {(7, 2): 42})}
    answers[b"/PRIVATE"] = DENIED
    caster = bench.enter_context(Caster(lambda request: answers.pop(request.split()[1], TABLE)))
    batches, samples = follow(bench, caster.port, "A,PRIVATE,B", receiver="net"), []
    wait_for(lambda: samples.extend(next(batches)) or (samples[1:] and "going on" in caplog.text))
    assert {(sample.receiver, sample.cn0) for sample in samples} == {("net-A", 41), ("net-B", 42)}
    assert "/PRIVATE: the caster refuses" in caplog.text


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_tls_sends_the_login_only_to_a_trusted_caster(bench, tmp_path, monkeypatch, caplog):
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    names = "-addext subjectAltName=IP:127.0.0.1 -keyout key -out certificate"
    command = f"openssl {request} {names}".split()
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "certificate", tmp_path / "key")
    caster = scripted(bench, CHUNKED + chunks(DATA, 100), b"", tls=tls)
    batches = follow(bench, caster.port, start="ntrips://me@")
    assert warned(batches, caplog, "not trusted")
    assert not caster.requests
    plain = follow(bench, scripted(bench, DENIED).port, start="ntrips://me@")
    assert warned(plain, caplog, "does not speak TLS")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "certificate"))
    assert levels(take(batches, 16)) == expected(0, 1)


@pytest.mark.parametrize(
    "urls",
    [
        [f"ntrip://me:{PASSWORD}@127.0.0.1:1"],
        [f"ntrip://me:{PASSWORD}@127.0.0.1:x/A"],
        ["ntrip://me:s3cr"],
        ["ntrip://127.0.0.1:1/A%0d%0aX"],
        ["ntrip://me@127.0.0.1:1/A", "ntrip://me@127.0.0.1:2/B"],
        ["ntrip://127.0.0.1:1/A", f"tcp://me:{PASSWORD}@127.0.0.1:1/B"],
    ],
)
def test_a_bad_address_is_refused_without_its_password(urls):
    with pytest.raises(SettingError, match="caster") as refusal:
        ntrip.mountpoints(urls, None)
    assert "s3cr" not in str(refusal.value)


@pytest.mark.parametrize("start", ["ntrip://", "ntirp://", "ntrip:/"])
def test_the_command_never_shows_a_password(bench, start):
    caster = scripted(bench, f"HTTP/1.1 401 {PASSWORD} is wrong\r\n\r\n".encode())
    daemon = bench.daemon() if start == "ntrip://" else None  # or it would be waited for
    url = f"{start}me:{PASSWORD}@127.0.0.1:{caster.port}/ROOF"
    done = run_command(
        "attach", url, "--publish", daemon.listen if daemon else free_endpoint(), status=2
    )
    assert "/ROOF" in done.stderr
    assert "s3cr" not in done.stdout + done.stderr


def keep_sending(bench, write):
    stop = threading.Event()

    def send():
        with suppress(OSError):
            for t in count():
                write(msm_epoch(t))
                if stop.wait(0.05):
                    return

    (thread := threading.Thread(target=send)).start()
    bench.callback(lambda: (stop.set(), thread.join()))


def version_1_caster(bench):
    """Answers as `rsp_ntripc` in RTKLIB's stream.c does, and returns its port.

    Like some versions of RTKLIB, it hangs up on a request that is not HTTP/1.0.
    """
    login = b"\r\nAuthorization: Basic %s\r\n" % base64.b64encode(b"me:right")
    table = b"STR;pygnssutils;\r\nENDSOURCETABLE\r\n"
    header = b"SOURCETABLE 200 OK\r\nContent-Type: text/plain\r\nContent-Length: %d\r\n\r\n"

    def answer(request):
        method, mount, protocol = request.split()[:3]
        if (method, protocol) != (b"GET", b"HTTP/1.0") or b"\r\nUser-Agent:" not in request:
            return
        if mount != b"/pygnssutils":
            yield header % len(table) + table
        elif login not in request:
            yield b"HTTP/1.0 401 Unauthorized\r\n"  # no blank line follows this, or ICY
        else:
            yield ICY
            for t in count():
                yield msm_epoch(t)
                time.sleep(0.05)

    return bench.enter_context(Caster(answer)).port


def version_2_caster(bench):
    """Starts the real caster of pygnssutils, and returns its port. Its mountpoint is fixed."""
    pytest.importorskip("pygnssutils")
    port = free_port()
    station = bench.enter_context(socket.create_server(("127.0.0.1", 0)))
    flags = f"-S 127.0.0.1:{station.getsockname()[1]} -H 127.0.0.1 -O {port} -N 1 --format 2"
    flags += " --ntripversion 2.0 --ntripuser me --ntrippassword right"
    bench.process(sys.executable, "-m", "pygnssutils.gnssserver_cli", *flags.split())
    station.settimeout(PATIENCE)
    keep_sending(bench, bench.enter_context(station.accept()[0]).sendall)
    return port


@pytest.mark.parametrize("start_caster", [version_1_caster, version_2_caster])
def test_a_caster_of_each_version_feeds_a_real_daemon(bench, start_caster, caplog):
    port = start_caster(bench)
    with pytest.raises(InputError, match="user or password"):
        take(follow(bench, port, "pygnssutils"), 1)
    with Bench() as trial:
        assert warned(follow(trial, port, "TYPO", "ntrip://me:right@"), caplog, "no such mount")

    daemon = bench.daemon(model=[])
    feed = bench.subscriber(daemon)
    feed.until("heartbeat")
    url, environment = f"ntrip://me@127.0.0.1:{port}/pygnssutils", {"NTRIP_PASSWORD": "right"}
    command = *COMMAND, "attach", url, "--publish", daemon.listen
    attach = bench.process(*command, env=os.environ | environment)
    event = feed.until("alarm", receiver="pygnssutils", channel="G07-1C")
    assert abs(event["t"] - time.time()) <= 302_400  # in the week that the clock says
    assert not any(feed.until("heartbeat", lambda beat: beat["accepted"] > 40)["rejected"].values())
    assert attach.stop() == 0
    assert "skipped" not in attach.log.lower()
