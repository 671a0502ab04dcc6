"""The `[daemon]` table."""

from monitor.config.section import Section


class DaemonSettings(Section):
    """Where the daemon listens and publishes."""

    input: tuple[str, ...] = ()
    listen: str | None = None
    output: str = "tcp://127.0.0.1:5556"
