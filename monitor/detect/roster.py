"""Channels coming and going: their settings, and what is remembered of them."""

from collections.abc import Iterator

import numpy as np

from monitor.config.config import Config
from monitor.config.detector import Settings
from monitor.config.nominal import Saved, SavedNominal, SavedSky
from monitor.detect.intake import Intake
from monitor.detect.memory import Memory, OfChannel, lasts
from monitor.detect.refusal import Key, Refusals
from monitor.detect.table import Entry, Receiver, Table
from monitor.errors import SettingError
from monitor.models.batch import DIVERGENCE, Batch
from monitor.models.promise import design_of, given_promise
from monitor.models.threat import shared_threat
from monitor.samples import METRICS, is_valid_name


def check_settings(config: Config) -> None:
    """Raise SettingError now for settings that no threshold can be found for."""
    for settings in config.all_settings():
        _check(settings)


def _check(settings: Settings) -> None:
    if settings.model:
        given_promise(settings.model, design_of(settings))
    else:
        kind = "drop" if settings.metric == "cn0" else "shift"
        shared_threat(kind, settings.variance_ratio, design_of(settings), 1)


class Roster:
    """Opens, moves and forgets the table's channels."""

    def __init__(self, config: Config, refusals: Refusals) -> None:
        check_settings(config)
        self.config, self.table, self.memory = config, Table(refusals), Memory(config)
        self._refusals = refusals

    def find(self, intake: Intake) -> tuple[Batch, list[Entry]]:
        """The samples that have a channel, with `rows` as places in the list of channels."""
        names, batch = intake
        entries = [self.table.entries.get(key) for key in names]
        refused = np.zeros(len(batch.t), bool)
        is_new = np.array([entry is None for entry in entries], bool)
        for sample in np.flatnonzero(is_new[batch.rows]).tolist():
            if entries[place := batch.rows[sample]] is None:
                entries[place] = self._open(names[place], batch, sample)
                refused[sample] = entries[place] is None
        places = np.cumsum([entry is not None for entry in entries], dtype=np.intp) - 1
        batch = batch._replace(rows=places[batch.rows]).where(~refused)
        return batch, [entry for entry in entries if entry]

    def forget(self, entry: Entry) -> None:
        key, detector = entry.key, entry.detector
        self.memory.keep(key, [*self.memory.take(key), *detector.save(entry.row)])
        if len(entry.receiver.entries) == 1:
            self.memory.keep_receiver(
                key[0], self.sky_of(entry.receiver), detector.clock(entry.row)
            )
        self.table.remove(entry.key)

    def reconfigure(self, config: Config) -> list[tuple[Entry, int]]:
        """Returns the channels that have new settings, each with the code of its old verdict."""
        check_settings(config)
        wanted = {key: config.settings_for(*key) for key in self.table.entries}
        for settings in set(wanted.values()):
            _check(settings)
        self.config = config
        self.memory.take_profiles(config)
        moved = []
        for key, settings in wanted.items():
            old, row = self.table.entries[key].detector, self.table.entries[key].row
            if settings != old.settings:
                clock, heard, best = old.clock(row), old.arrivals.heard[row], old.metrics.best[row]
                saved, code = [*self.memory.take(key), *old.save(row)], old.states.code[row]
                entry = self._add(key, settings, saved, is_learned=False)
                entry.detector.carry_on(entry.row, clock, heard, best)
                moved.append((entry, code))
        self.table.drop_idle_detectors()
        return moved

    def export(self) -> Iterator[Saved]:
        """Samples may be taken between two of these; a later one replaces an earlier one."""
        yield from self.memory.saved()
        for key in list(self.table.entries):
            entry = self.table.entries.get(key)
            yield from entry.detector.save(entry.row) if entry else self.memory.of(key)
        yield from filter(None, list(map(self.sky_of, self.table.named.values())))

    def sky_of(self, receiver: Receiver) -> SavedSky | None:
        t = 0.0 if np.isnan(receiver.t) else receiver.t
        return self.table.receivers.sky.save(receiver.row, receiver.name, t)

    def _open(self, key: Key, batch: Batch, sample: int) -> Entry | None:
        if (settings := self._settings_for(key, batch, sample)) is None:
            return None
        t, carried = batch.t[sample], ~np.isnan(batch.values[sample, :DIVERGENCE])
        # A better metric that was saved must not be replaced by a worse one while it is suspected.
        offered = METRICS[carried.argmax() :]
        saved = self.memory.recall(key, t, settings.pass_gap)
        lacking = [each for each in saved if each.metric not in offered and not settings.metric]
        if any(map(lasts, lacking)):
            self.memory.keep(key, saved)
            self._refusals.add("no_metric", key, f"the sample has no {lacking[0].metric}")
            return None
        siblings = self.table.named.get(key[0])
        sibling = next(iter(siblings.entries.values())) if siblings else None
        saved = [each for each in saved if each not in lacking]
        entry = self._add(key, settings, saved, not (settings.model or batch.model[sample]))
        clock = sibling.detector.clock(sibling.row) if sibling else self.memory.recall_clock(key[0])
        if clock:
            entry.detector.follow(entry.row, clock, t)
        if sibling is None and (sky := self.memory.recall_sky(key[0])):
            self.table.receivers.sky.restore(entry.receiver.row, sky)
        return entry

    def _add(self, key: Key, settings: Settings, saved: list[OfChannel], is_learned: bool) -> Entry:
        """What these settings have no use for waits in memory, in case they change again."""
        used = [each for each in saved if settings.metric in (None, each.metric)]
        unused = [each for each in saved if each not in used]
        if settings.model:
            unused += [each for each in used if isinstance(each, SavedNominal)]
        self.memory.keep(key, unused)
        entry = self.table.add(key, settings)
        entry.detector.open(entry.row, key, self.memory.profile(key, is_learned), used)
        return entry

    def _settings_for(self, key: Key, batch: Batch, sample: int) -> Settings | None:
        """None, with a refusal, if this sample may not open its channel."""
        refuse, carried = self._refusals.add, ~np.isnan(batch.values[sample, :DIVERGENCE])
        if len(self.table.entries) >= self.config.max_channels:
            refuse("too_many_channels", key, f"max_channels is {self.config.max_channels}")
            return None
        if not all(map(is_valid_name, key)):
            refuse("bad_name", key, "a name is empty, too long or not printable")
            return None
        try:
            _check(settings := self.config.settings_for(*key))
            if model := batch.model[sample]:
                given_promise(model, design_of(settings))
        except SettingError as error:  # from the sample's model, or from overrides that clash
            refuse("bad_model", key, str(error))
            return None
        metric = settings.metric or METRICS[carried.argmax()]
        if not carried[METRICS.index(metric)]:
            refuse("no_metric", key, f"the sample has no {metric}")
            return None
        return settings
