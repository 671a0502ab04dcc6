"""Work spread over processes, with its results in order.

`concurrent.futures` cannot stop its processes, nor say which item one died of.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from monitor.errors import MonitorError
from monitor.log_lines import start_logging
from monitor.process import loading
from monitor.views.terminal.progress import Advance

Item = TypeVar("Item")
Result = TypeVar("Result")

_AHEAD = 4
"""Items for each process that may be begun while an earlier result is awaited."""


class ProcessPool:
    """At most `jobs` processes, which start when there is work for them.

    With one job or one item, the work is done in this process.
    """

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._processes: dict[Connection, BaseProcess] = {}

    def close(self) -> None:
        """End the processes, whatever they are doing."""
        for process in self._processes.values():
            process.kill()
        for link, process in self._processes.items():
            process.join()
            link.close()
        self._processes.clear()

    def map(
        self,
        work: Callable[[Item, Advance], Result],
        items: Sequence[Item],
        advance: Advance,
        name: Callable[[Item], str],
    ) -> Iterator[Result]:
        """The result of `work` on each item, in the items' order.

        The progress that `work` reports is passed to `advance`. If a process dies, the error
        gives the `name` of its item.
        """
        if min(self._jobs, len(items)) <= 1:
            yield from (work(item, advance) for item in items)
            return
        while len(self._processes) < min(self._jobs, len(items)):
            self._start()
        idle = list(self._processes)
        begun = 0
        busy: dict[Connection, int] = {}
        results: dict[int, Result] = {}
        for due in range(len(items)):
            while due not in results:
                while idle and begun < min(len(items), due + _AHEAD * self._jobs):
                    link = idle.pop()
                    busy[link] = begun
                    begun += 1
                    with suppress(ConnectionError):  # its death shows below
                        link.send((work, items[busy[link]]))
                for link in filter(wait(list(busy)).__contains__, list(busy)):
                    kind, content = self._receive(link, name(items[busy[link]]))
                    if kind == "progress":
                        advance(content)
                    else:
                        results[busy.pop(link)] = content
                        idle.append(link)
            yield results.pop(due)

    def _start(self) -> None:
        # Spawned, as on Windows and macOS: a fork is not safe beside the progress bar's thread.
        context = multiprocessing.get_context("spawn")
        ours: Any  # Windows has a type of its own
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,))
        # Ctrl-C reaches the children too. They inherit this, and so are deaf while they import.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            process.start()
            self._processes[ours] = process
        finally:
            signal.signal(signal.SIGINT, handler)
            theirs.close()

    def _receive(self, link: Connection, name: str) -> tuple[str, Any]:
        try:
            kind, content = link.recv()
        except (EOFError, OSError):
            self._processes[link].join()
            status = self._processes[link].exitcode or 0
            how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            raise MonitorError(
                f"the process that was reading {name} {how}; if memory ran out, lower --jobs"
            ) from None
        if kind == "error":
            raise content
        return kind, content


def _serve(link: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    start_logging()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        with loading():  # the first item brings the imports
            work, item = link.recv()
        while True:
            link.send(_outcome(work, item, lambda amount: link.send(("progress", amount))))
            work, item = link.recv()


def _outcome(work: Callable[[Any, Advance], Any], item: Any, advance: Advance) -> tuple[str, Any]:
    try:
        return "result", work(item, advance)
    except (MonitorError, OSError) as error:
        return "error", error


def _end_with_parent() -> None:
    """End this process when its parent ends, even if the parent is killed outright."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
