"""The daemon's counters, served to Prometheus."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, get_args

from monitor.config.daemon import split_address
from monitor.errors import MonitorError, import_extra
from monitor.messages import Condition, HeartbeatEvent, PositionEvent, State, StatusEvent
from monitor.wire import clock

DIAGNOSES = "spoofing", "jamming"


@dataclass(frozen=True, slots=True)
class Interference:
    """What one receiver's statuses have said of spoofing and jamming."""

    diagnosis: str | None = None
    evidence: tuple[str, ...] = ()
    onsets: Counter[str] = field(default_factory=Counter)
    """By diagnosis. They show an attack that came and went between two scrapes."""

    def after(self, status: StatusEvent) -> "Interference":
        onsets = self.onsets
        if status.diagnosis and status.diagnosis != self.diagnosis:
            onsets = onsets + Counter([status.diagnosis])
        return Interference(status.diagnosis, tuple(status.evidence or ()), onsets)


class Gauges(NamedTuple):
    """What the loop last reported."""

    at: float
    heartbeat: HeartbeatEvent
    states: Counter[State]
    conditions: dict[str, Condition | None]
    interference: dict[str, Interference]
    """Both are by receiver."""
    positions: list[PositionEvent]
    alarms: int
    input_age: float
    reload_ok: bool = True
    partitions: int | None = None
    """How many a worker serves."""


class MetricsServer:
    """An HTTP server in a thread of its own, which sees nothing but the latest reading."""

    def __init__(self, address: str) -> None:
        self.reading: Gauges | None = None
        prometheus = import_extra("prometheus_client", "metrics")
        self._core = import_extra("prometheus_client.core", "metrics")
        registry = prometheus.CollectorRegistry()
        registry.register(self)
        prometheus.ProcessCollector(registry=registry)
        host, port = split_address(address)
        try:
            self._server, _ = prometheus.start_http_server(
                port, "0.0.0.0" if host == "*" else host, registry
            )
        except OSError as error:
            raise MonitorError(f"cannot serve metrics at {address}: {error.strerror}") from None

    def collect(self) -> Iterator[Any]:
        if (reading := self.reading) is None:
            return
        beat = reading.heartbeat
        counter, gauge = self._core.CounterMetricFamily, self._core.GaugeMetricFamily
        for family, name, text, value in (
            (counter, "samples_accepted", "Samples that the engine took.", beat.accepted),
            (counter, "alarms", "Times that a channel entered alarm.", reading.alarms),
            (counter, "disconnects", "Source connections that ended.", beat.disconnects),
            (counter, "storage_errors", "Failed journal or state writes.", beat.storage_errors),
            (gauge, "input_age_seconds", "The longest wait of recent input.", reading.input_age),
            (gauge, "status_age_seconds", "Time since the last status.", clock.now() - reading.at),
            (gauge, "reload_ok", "0 if the last reload was refused.", reading.reload_ok),
        ):
            yield family(f"sam_monitor_{name}", text, value=value)
        if reading.partitions is not None:
            yield gauge("sam_monitor_partitions", "Partitions served.", value=reading.partitions)
        rejected = counter("sam_monitor_rejected", "Refused input.", labels=["cause"])
        for cause, count in beat.rejected.items():
            rejected.add_metric([cause], count)
        yield rejected
        channels = gauge("sam_monitor_channels", "Channels in each state.", labels=["state"])
        for state in get_args(State):
            channels.add_metric([state], reading.states[state])
        yield channels
        yield from self._conditions(reading.conditions)
        yield from self._interference(reading.interference)
        yield from self._positions(reading.positions)

    def _conditions(self, conditions: dict[str, Condition | None]) -> Iterator[Any]:
        gauge = self._core.GaugeMetricFamily
        counts = Counter(conditions.values())
        receivers = gauge("sam_monitor_receivers", "Receivers in each.", labels=["condition"])
        for each in get_args(Condition):
            receivers.add_metric([each], counts[each])
        labels = ["receiver", "condition"]
        trouble = gauge("sam_monitor_receiver_trouble", "1 while it is not normal.", labels=labels)
        for receiver, condition in conditions.items():
            if condition != "normal":
                trouble.add_metric([receiver, condition], 1)
        yield from (receivers, trouble)

    def _interference(self, receivers: dict[str, Interference]) -> Iterator[Any]:
        counter, gauge = self._core.CounterMetricFamily, self._core.GaugeMetricFamily
        labels = ["receiver", "diagnosis"]
        standing = gauge("sam_monitor_diagnosis", "1 while it stands.", labels=labels)
        onsets = counter("sam_monitor_diagnoses", "Times that it was made.", labels=labels)
        evidence = gauge(
            "sam_monitor_evidence", "1 while it has crossed.", labels=["receiver", "evidence"]
        )
        for receiver, found in receivers.items():
            for diagnosis in DIAGNOSES:
                standing.add_metric([receiver, diagnosis], found.diagnosis == diagnosis)
                onsets.add_metric([receiver, diagnosis], found.onsets[diagnosis])
            for name in found.evidence:
                evidence.add_metric([receiver, name], 1)
        yield from (standing, onsets, evidence)

    def _positions(self, positions: list[PositionEvent]) -> Iterator[Any]:
        gauge = self._core.GaugeMetricFamily
        states = gauge("sam_monitor_positions", "Positions in each state.", labels=["state"])
        for state in get_args(State):
            states.add_metric([state], sum(each.state == state for each in positions))
        yield states
        levels = gauge(
            "sam_monitor_protection_level_meters",
            "Each receiver's horizontal protection level; infinite while unmonitored or spoofed.",
            labels=["receiver"],
        )
        for each in positions:
            has_level = each.state != "unmonitored" and each.reason != "spoofing"
            levels.add_metric([each.receiver], each.protection_level if has_level else math.inf)
        yield levels

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
