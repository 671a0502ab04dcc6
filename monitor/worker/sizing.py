"""Sizes for the streams, on an account that insists on a `max_bytes` for each.

No other account is given any, since a server reserves the whole size of a stream at once.
"""

from collections.abc import Awaitable, Callable

from nats.js import JetStreamContext
from nats.js.errors import APIError

MOST_STORAGE = 1 << 30
"""Bytes on each server, for all the streams together."""
ACCOUNT_SHARE = 0.8
"""Of an account's storage, the most that they take."""
_MAX_BYTES_REQUIRED = 10113


async def make_stream(
    make: Callable[..., Awaitable[object]], size: Callable[[], Awaitable[int]]
) -> None:
    """Call `make`. If the account insists, call it again with `size` as its `max_bytes`."""
    try:
        await make()
    except APIError as error:
        if error.err_code != _MAX_BYTES_REQUIRED:
            raise
        await make(max_bytes=await size())


async def part_of_storage(streams: JetStreamContext, part: float, replicas: int) -> int:
    """The bytes for a stream on disk that gets this part of the network's storage."""
    account = await streams.account_info()
    tier = (account.tiers or {}).get(f"R{replicas}")
    limits = tier.limits if tier else account.limits
    storage: float = MOST_STORAGE
    if limits.max_storage > 0:
        storage = min(storage, ACCOUNT_SHARE * limits.max_storage / replicas)
    size = int(part * storage)
    largest = limits.storage_max_stream_bytes
    return min(size, largest) if largest > 0 else size
