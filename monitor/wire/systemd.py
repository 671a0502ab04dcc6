"""Telling systemd how a Type=notify service is doing. Outside systemd, nothing happens."""

import logging
import math
import os
import socket
import time

from monitor import system

log = logging.getLogger(__name__)


class Notifier:
    """Speaks the sd_notify protocol: one datagram for each notice."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        watched = is_ours and microseconds.isdecimal()
        self._period = int(microseconds) / 4e6 if watched else math.inf
        self._fed = -math.inf if watched else time.monotonic()

    def ready(self) -> None:
        self._send(b"READY=1")

    def alive(self) -> None:
        """Feed the watchdog. Call it from the loop that does the work, as often as you like."""
        now = time.monotonic()
        if now - self._fed >= self._period:
            self._fed = now
            self._send(b"WATCHDOG=1")

    def stopping(self) -> None:
        self._send(b"STOPPING=1")

    def _send(self, notice: bytes) -> None:
        if not self._address:
            return
        try:
            with system.local_socket(socket.SOCK_DGRAM) as sender:
                sender.sendto(notice, self._address)
        except OSError as error:
            log.warning("cannot notify systemd: %s", error.strerror)
