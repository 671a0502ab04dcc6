"""Credentials and TLS, and the servers' configuration in deploy/."""

import base64
import hashlib
import json
import os
import shutil
import subprocess
import time

import pytest

from monitor import Client, MonitorError, Publisher, Sample, SettingError, read_alarms
from monitor.cli.simulated.children import free_ports
from tests.harness import healthy, wait_for
from tests.support import COMMAND, PAPER_FLAGS, ROOT, run_command
from tests.worker.support import SERVER, SLOW, Cluster, ready

SECRET = "hunter2xyz"


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    """A folder with two certificates for 127.0.0.1, each its own authority."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("tls")
    for name in ("ours", "other"):
        words = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
        words += f" -subj /CN={name} -addext subjectAltName=IP:127.0.0.1"
        words += f" -keyout {name}.key -out {name}.pem"
        subprocess.run(words.split(), cwd=folder, check=True, capture_output=True)
    return folder


def refusal(endpoint):
    """Why a publisher is not let in, or None if it is."""
    publisher = Publisher(endpoint)
    try:
        wait_for(lambda: publisher.wait(0))
    except MonitorError as error:
        return str(error)
    finally:
        publisher.close()
    return None


@pytest.mark.slow
def test_the_deployed_cluster_gives_each_role_its_own_rights_alone(bench, tls, tmp_path):
    ports = free_ports(6)
    shared = {f"{role}_PASSWORD": SECRET for role in ("WORKER", "SOURCE", "SUBSCRIBER")}
    shared |= {f"ROUTE_{n + 1}": f"nats://127.0.0.1:{ports[3 + n]}" for n in range(3)}
    shared |= {"CERTIFICATE": tls / "ours.pem", "CERTIFICATE_KEY": tls / "ours.key"}
    for n in range(3):
        own = {"SERVER_NAME": f"n{n}", "STORE_FOLDER": tmp_path / f"n{n}"}
        own |= {"CLIENT_ADDRESS": f"127.0.0.1:{ports[n]}", "AUTHORITY": tls / "ours.pem"}
        own |= {"ROUTE_ADDRESS": f"127.0.0.1:{ports[3 + n]}"}
        variables = {name: f'"{value}"' for name, value in (shared | own).items()}
        server = bench.process(SERVER, "-c", ROOT / "deploy/nats-server.conf", env=variables)
        server.wait_for_log("Server is ready")

    def endpoint(login):
        return f"tls://{login}@127.0.0.1:{ports[0]}?ca={tls}/ours.pem"

    flags = "--listen", endpoint(f"worker:{SECRET}"), "--journal", tmp_path / "journal"
    worker = ready(bench.process(*COMMAND, "run", *flags, "--partitions", 1, *PAPER_FLAGS))
    client = bench.enter_context(Client(endpoint(f"subscriber:{SECRET}")))
    spy = bench.enter_context(Client(endpoint(f"source:{SECRET}")))
    with Publisher(endpoint(f"source:{SECRET}")) as publisher:
        publisher.send([Sample(**sample) for sample in healthy("G01")])
    wait_for(client.usable, SLOW)
    wait_for(lambda: list(read_alarms(endpoint(f"subscriber:{SECRET}"))))

    assert "permissions violation" in wait_for(lambda: spy.feeds()[0].problem).lower()
    assert spy.verdicts() == []
    forger = bench.enter_context(Publisher(endpoint(f"subscriber:{SECRET}")))
    forger.send([Sample(0.0, "G02", sam=0.1)])
    wait_for(lambda: "permissions violation" in forger._place().lower())
    forger._stop.set()

    wrong = run_command("run", "--listen", endpoint(f"worker:not{SECRET}"), status=1)
    assert "refused the credentials" in wrong.stderr
    assert worker.stop() == 0
    journal = "".join(path.read_text() for path in tmp_path.glob("journal/*/*.jsonl"))
    assert str(ports[0]) in journal
    assert SECRET not in f"{worker.log} {wrong.stderr} {journal} {client.feeds()}"


def test_a_token_and_certificates_both_ways(bench, tls, tmp_path, monkeypatch):
    files = f'cert_file: "{tls}/ours.pem", key_file: "{tls}/ours.key", ca_file: "{tls}/ours.pem"'
    settings = f"tls {{ {files}, verify: true }}\nauthorization {{ token: {SECRET} }}"
    address = Cluster(bench, tmp_path, settings=settings).address

    def attempt(token=f"{SECRET}@", authority="ours", own="ours"):
        mine = f"&cert={tls}/{own}.pem&key={tls}/{own}.key" if own else ""
        return refusal(f"nats://{token}{address}?ca={tls}/{authority}.pem{mine}")

    assert attempt() is None
    assert "refused the credentials" in attempt(token="wrong@")
    assert "refused the credentials" in attempt(token="")
    assert "certificate verify failed" in attempt(authority="other")
    assert "TLS failed" in attempt(own="other")
    assert "TLS failed" in attempt(own=None)
    monkeypatch.setenv("NATS_TOKEN", SECRET)
    assert attempt(token="") is None


def test_tls_that_is_asked_for_is_never_done_without(bench, tmp_path):
    assert "does not offer TLS" in refusal(f"tls://{Cluster(bench, tmp_path).address}")


def new_key(prefix):
    import nkeys

    return nkeys.from_seed(nkeys.encode_seed(os.urandom(32), prefix))


def signed(issuer, subject, **claims):
    def encoded(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    body = {"iss": issuer.public_key.decode(), "sub": subject.public_key.decode()}
    body |= {"iat": int(time.time()), "name": "test", "nats": claims | {"version": 2}}
    body["jti"] = hashlib.sha256(json.dumps(body).encode()).hexdigest()
    parts = {"typ": "JWT", "alg": "ed25519-nkey"}, body
    text = b".".join(encoded(json.dumps(part).encode()) for part in parts)
    return (text + b"." + encoded(issuer.sign(text))).decode()


OPERATOR, ACCOUNT, USER = 14 << 3, 0, 20 << 3


def test_an_nkey(bench, tmp_path):
    user, stranger = new_key(USER), new_key(USER)
    settings = f"authorization {{ users: [{{ nkey: {user.public_key.decode()} }}] }}"
    endpoint = f"{Cluster(bench, tmp_path, settings=settings).endpoint}?nkey={tmp_path}/user.nk"
    (tmp_path / "user.nk").write_bytes(user.seed + b"\r\n")
    assert refusal(endpoint) is None
    (tmp_path / "user.nk").write_bytes(stranger.seed)
    assert "refused the credentials" in refusal(endpoint)
    (tmp_path / "user.nk").write_bytes(b"SU" + b"A" * 56)
    with pytest.raises(SettingError, match="not a NATS user seed"):
        Publisher(endpoint)


def test_a_creds_file(bench, tmp_path):
    operator, system, account, user = map(new_key, (OPERATOR, ACCOUNT, ACCOUNT, USER))
    free = dict.fromkeys(["subs", "data", "payload"], -1)
    limits = free | {"conn": -1, "wildcards": True}
    known = {
        each.public_key.decode(): signed(operator, each, type="account", limits=limits)
        for each in (system, account)
    }
    settings = f"operator: {signed(operator, operator, type='operator')}\nresolver: MEMORY\n"
    settings += (
        f"system_account: {system.public_key.decode()}\nresolver_preload: {json.dumps(known)}"
    )
    endpoint = f"{Cluster(bench, tmp_path, settings=settings).endpoint}?creds={tmp_path}/user.creds"

    def attempt(issuer):
        (tmp_path / "user.creds").write_text(
            f"-----BEGIN NATS USER JWT-----\n{signed(issuer, user, type='user', **free)}\n"
            "------END NATS USER JWT------\n\n"
            f"-----BEGIN USER NKEY SEED-----\n{user.seed.decode()}\n"
            "------END USER NKEY SEED------\n"
        )
        return refusal(endpoint)

    assert attempt(account) is None
    assert "refused the credentials" in attempt(new_key(ACCOUNT))
