"""Parts of an input that cannot be read. Each is named once, and costs no other."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from monitor.errors import InputError, MonitorError
from monitor.sources.reading import Tally

logger = logging.getLogger(__name__)


class Faults:
    """Holds errors back until it is known whether any part can be read."""

    def __init__(self, tally: Tally, kind: str) -> None:
        """`kind` is what the parts are, such as "sheet"."""
        self._tally, self._kind = tally, kind
        self._untold: dict[str, MonitorError] = {}
        self._told: set[str] = set()

    def add(self, part: str, error: MonitorError) -> None:
        """Note why a part is of no use."""
        if part not in self._told:
            self._untold.setdefault(part, error)

    @contextmanager
    def caught(self, part: str) -> Iterator[None]:
        """Note the failure of the enclosed work on one part, and go on."""
        try:
            yield
        except MonitorError as error:
            self.add(part, error)
        except OSError as error:
            self.add(part, InputError(f"{part}: {error.strerror}"))

    def settle(self, others_remain: bool) -> None:
        """Tell of the faults so far: as warnings, or as an error if nothing else can be read."""
        for part, error in self._untold.items():
            if not others_remain:
                raise error
            logger.warning("%s; this %s is skipped", error, self._kind)
            self._tally.skip(f"a {self._kind} that cannot be read", part)
        self._told.update(self._untold)
        self._untold.clear()
