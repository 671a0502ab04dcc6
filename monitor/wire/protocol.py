"""What both ends of a connection agree on. docs/protocol.md states the same."""

MAX_MESSAGE_BYTES = 4 << 20
"""A larger message is read, counted and dropped."""
MAX_FRAME_BYTES = 64 << 20
"""A larger frame is not even read: ZeroMQ cuts the connection."""
MAX_SAMPLES = 10_000

STATUS_PERIOD = 1.0

RECEIPT_TOPIC = b"receipt/"
"""The daemon answers a topic frame that starts so by subscribing to it for a moment."""
RECEIPT_PROPERTY = "X-Receipts"
"""The connection property by which the daemon says that it gives receipts."""
