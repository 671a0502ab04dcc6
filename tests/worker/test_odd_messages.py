"""Bytes that a server passes on, and that nats-py alone cannot read."""

import asyncio
import json
import random
import zlib
from unittest.mock import AsyncMock

import pytest

from tests.harness import healthy, wait_for
from tests.worker.support import SLOW, Cluster, connect, held, ready

ODD_NAMES = [b"Z\xfcrich", b"a\x0cb", b"a\x0bb", b"a\rb", b"a\x00b", b"\xff" * 4000]
ODD_HEADERS = [
    b"junk",
    b"NATS/1.0",
    b"NATS/1.0 \xfc\r\nSam-Waited: 9000\r\n\r\n",  # later servers take off the odd status
    b"NATS/1.0\r\nSam-Waited 9\r\n\r\n",
]


def publication(subject, body, headers=b""):
    data = headers + json.dumps(body).encode()
    if headers:
        return b"HPUB %b %d %d\r\n%b\r\n" % (subject, len(headers), len(data), data)
    return b"PUB %b %d\r\n%b\r\n" % (subject, len(data), data)


def test_no_message_stops_a_worker(bench, tmp_path):
    cluster = Cluster(bench, tmp_path)
    worker, peer = ready(cluster.worker(partitions=1)), cluster.peer()
    wait_for(lambda: held(worker), SLOW)
    source = bench.enter_context(connect(cluster.address))
    source.sendall(b'CONNECT {"verbose":false,"headers":true}\r\n')
    for name in ODD_NAMES:
        source.sendall(publication(b"sam.samples.0." + name, healthy("G01")[:1]))
        source.sendall(b"PUB sam.hello _INBOX.%b 0\r\n\r\n" % name)
    cases = {f"odd{number}": headers for number, headers in enumerate(ODD_HEADERS)}
    cases["sound"] = b"NATS/1.0\r\nSam-Source: Z\xfcrich\r\n\r\n"
    for name, headers in cases.items():
        subject = f"sam.samples.{zlib.crc32(name.encode()) % 256}.{name}".encode()
        source.sendall(publication(subject, healthy("G01", receiver=name), headers))
    peer.until("alarm", receiver="sound", state="ok")
    peer.until("heartbeat", accepted=len(cases) * len(healthy("G01")))
    assert peer.rejected()["wrong_subject"] == len(ODD_NAMES)
    assert {event["receiver"] for event in peer.events("alarm", state="ok")} == {"sound"}
    assert worker.log.count("took partition") == 1


def parse(wire, step):
    from monitor.wire.nats.parser import new_client

    client, messages = new_client(), []

    async def keep(subscription, subject, reply, data, headers):
        headers = await client._process_headers(headers)
        messages.append(client._build_message(subscription, subject, reply, data, headers))

    async def feed():
        for start in range(0, len(wire), step):
            await client._ps.parse(wire[start : start + step])

    client._process_msg, client._process_ping = keep, AsyncMock()
    asyncio.run(feed())
    return messages


@pytest.mark.parametrize("step", [1, 37, 1 << 20])
def test_payloads_come_whole_whatever_is_around_them(step):
    chance, wire, payloads = random.Random(step), b"", []
    in_words = [b"a", b"1", b"\xfc", b"\xc3\xbc", b"\x0c", b"\x0b", b"\r", b"\x00", b"@"]
    anywhere = [*in_words, b" ", b" 100", b"\r\n", b"\r\n\r\n", b"k:", b"MSG a 1 1\r\n"]

    def some(pieces):
        return b"".join(chance.choices(pieces, k=chance.randint(1, 5)))

    for _ in range(500):
        headers = chance.choice([b"", b"NATS/1.0", b"NATS/1.0 100\r\nk:"]) + some(anywhere)
        headers += chance.choice([b"", b"\r\n\r\n"])
        payloads.append(some(anywhere))
        data = headers + payloads[-1]
        words = some(in_words), some(in_words), len(headers), len(data), data
        wire += b"HMSG %b 1 %b %d %d\r\n%b\r\nPING\r\n" % words
    assert [message.data for message in parse(wire, step)] == payloads


def test_a_piece_of_the_subject_is_taken_off_the_reply():
    reply = "$JS.ACK.SAM_SAMPLES_0.c.1.7.7.1700000000000000000.0"
    [message] = parse(b"MSG b 1 %b@sam.samples.0.\xfc 0\r\n\r\n" % reply.encode(), 100)
    assert message.reply == reply
