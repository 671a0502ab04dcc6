"""Which of a sample's metrics its channel monitors."""

from monitor.detect.channel import Channel
from monitor.detect.refusal import SampleRefusedError
from monitor.errors import InputError
from monitor.samples import METRICS, Metric, Sample
from monitor.taps import tap_metrics

# One stray sample must not cost a channel its model.
SAMPLES_TO_SWITCH = 3


def plain_value(sample: Sample, metric: Metric) -> float | None:
    """The value, if the sample has nothing better than `metric` and nothing more to say."""
    if sample.model is not None or sample.reset or not sample.locked:
        return None
    if metric == "sam":
        return sample.sam
    if sample.sam is not None or sample.taps is not None:
        return None
    if metric == "ratio":
        return sample.ratio
    return sample.cn0 or None if sample.ratio is None else None


def metrics_of(sample: Sample) -> dict[Metric, float]:
    """What the sample measures, best first."""
    sam, ratio = sample.sam, sample.ratio
    if sample.taps is not None and sam is None:
        try:
            formed = tap_metrics(sample.taps, sample.offsets or [])
        except InputError as error:
            raise SampleRefusedError("bad_taps", str(error)) from None
        sam, ratio = formed.sam, formed.ratio if ratio is None else ratio
    # Receivers write a C/N0 of 0 for a signal that they do not track.
    values = zip(METRICS, (sam, ratio, sample.cn0 or None), strict=True)
    return {metric: value for metric, value in values if value is not None}


def metric_to_monitor(channel: Channel, offered: dict[Metric, float], t: float) -> Metric:
    """The channel's metric, until samples in a row have another as their best.

    Once there has been a verdict a worse metric never stands in, as it could say ok of a threat.
    """
    best = next(iter(offered), channel.metric)
    is_worse = METRICS.index(best) > METRICS.index(channel.metric)
    if best == channel.metric or channel.settings.metric or (is_worse and channel.was_judged):
        return channel.metric
    last, count = channel.rival_metric
    count = count + 1 if last == channel.timeline.last else 1
    channel.rival_metric = t if channel.metric in offered else channel.timeline.last, count
    return best if count >= SAMPLES_TO_SWITCH else channel.metric
