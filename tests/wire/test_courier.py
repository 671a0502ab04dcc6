"""The order in which parcels reach a stream that was away."""

import asyncio
from types import SimpleNamespace

import pytest

courier = pytest.importorskip("monitor.wire.nats.courier")


@pytest.mark.parametrize("refusals", range(5, 12))
def test_a_stream_that_comes_back_at_any_moment_stores_them_in_order(refusals, monkeypatch):
    monkeypatch.setattr(courier, "RETRY", 0)
    asked, stored = [], []

    async def request(subject, payload, timeout, headers):
        asked.append(payload)
        if len(asked) <= refusals:
            return SimpleNamespace(data=b'{"error": {"description": "no leader"}}')
        stored.append(payload)
        return SimpleNamespace(data=b"{}")

    async def deliver(payloads):
        sender = courier.Courier(SimpleNamespace(client=SimpleNamespace(request=request)), "")
        for payload in payloads:
            sender.add(courier.Parcel("subject", payload, {}, 0.0, lambda: True))
        while sender.done < len(payloads):
            await asyncio.sleep(0)

    payloads = [bytes([n]) for n in range(5)]
    asyncio.run(deliver(payloads))
    assert stored == payloads
