"""All that differs between Linux, macOS and Windows."""

import errno
import os
import queue
import select
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

IS_WINDOWS = sys.platform == "win32"

if sys.platform == "win32":
    import msvcrt

    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)
    HANGUP_SIGNALS = ()
    BINARY = os.O_BINARY
    _WITHOUT_WAITING = 0
    now = time.monotonic
else:
    import fcntl
    import termios

    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
    HANGUP_SIGNALS = (signal.SIGHUP,)
    BINARY = 0
    _WITHOUT_WAITING = os.O_NONBLOCK | os.O_NOCTTY
    # Unlike time.monotonic on either system, these clocks run on while the machine is suspended.
    if sys.platform == "linux":
        now = partial(time.clock_gettime, time.CLOCK_BOOTTIME)
    else:
        now = partial(time.clock_gettime, time.CLOCK_MONOTONIC)

MOST_CHILDREN = 60 if IS_WINDOWS else sys.maxsize
"""Windows can wait for 63 things at once."""
_PIECE = 1 << 16
_PSEUDO_TERMINALS = "/dev/pts/"
_PR_SET_PDEATHSIG = 1


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Lock a folder, or a file that is made if need be. BlockingIOError if another holds it.

    The system frees the lock of a process that dies. The file stays: were it deleted, two
    processes could each lock a file of that name.
    """
    if IS_WINDOWS and path.is_dir():
        path /= ".lock"
    descriptor = os.open(path, os.O_RDONLY | (0 if path.is_dir() else os.O_CREAT), 0o644)
    try:
        lock(descriptor)
        yield
    finally:
        os.close(descriptor)


def lock(descriptor: int) -> None:
    """Lock an open file until it is closed. BlockingIOError if another holds it."""
    if sys.platform == "win32":
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise BlockingIOError(errno.EAGAIN, "locked") from None
    else:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def sync_folder(folder: Path) -> None:
    """Make a new name outlast a power cut. Windows, and some file systems, have no such call."""
    if IS_WINDOWS:
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise
    finally:
        os.close(descriptor)


def is_readable_by_all(path: Path) -> bool:
    """On Windows the mode says nothing of who may read a file."""
    return not IS_WINDOWS and bool(path.stat().st_mode & 0o004)


@contextmanager
def open_stream(path: Path | str) -> Iterator[int]:
    """Open a named pipe or a device for `pieces`, without waiting for a writer or a carrier."""
    descriptor = os.open(path, os.O_RDONLY | BINARY | _WITHOUT_WAITING)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def pieces(descriptor: int, wait: float) -> Iterator[bytes]:
    """The bytes of a pipe or a device until its end, and none after each `wait` seconds idle."""
    if IS_WINDOWS:
        yield from _pieces_by_thread(descriptor, wait)
        return
    while True:
        piece = b""
        if select.select([descriptor], [], [], wait)[0]:
            try:
                if not (piece := os.read(descriptor, _PIECE)):
                    return
            except BlockingIOError:  # a driver that cannot be polled always claims to be ready
                time.sleep(wait)
        yield piece


def _pieces_by_thread(descriptor: int, wait: float) -> Iterator[bytes]:
    """Windows can wait with a timeout for sockets alone."""
    handed: queue.Queue[bytes | OSError | None] = queue.Queue(1)

    def read() -> None:
        try:
            while piece := os.read(descriptor, _PIECE):
                handed.put(piece)
        except OSError as error:
            handed.put(error)
        handed.put(None)

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            item = handed.get(timeout=wait)
        except queue.Empty:
            item = b""
        if item is None:
            return
        if isinstance(item, OSError):
            raise item
        yield item


@contextmanager
def barred(terminal: int) -> Iterator[None]:
    """Keep even programs that heed no lock from opening a serial port, unless they are root's."""
    # A pseudo-terminal outlives its reader, and would stay barred if this process were killed.
    if sys.platform == "win32" or os.ttyname(terminal).startswith(_PSEUDO_TERMINALS):
        yield
    else:
        fcntl.ioctl(terminal, termios.TIOCEXCL)
        try:
            yield
        finally:
            with suppress(OSError):  # unplugged
                fcntl.ioctl(terminal, termios.TIOCNXCL)


def local_socket(kind: socket.SocketKind) -> socket.socket:
    """A Unix socket that never waits."""
    if sys.platform == "win32":
        raise OSError(errno.EAFNOSUPPORT, "Python has no Unix sockets on Windows")
    local = socket.socket(socket.AF_UNIX, kind)
    local.setblocking(False)
    return local


def cores() -> int:
    """How many this process may use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def end_with_parent() -> Callable[[], None] | None:
    """A `preexec_fn` by which Linux stops a child whose parent is killed outright."""
    if sys.platform != "linux":
        return None
    import ctypes

    prctl, parent = ctypes.CDLL(None).prctl, os.getpid()

    def in_child() -> None:
        prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        if os.getppid() != parent:
            os._exit(1)

    return in_child
