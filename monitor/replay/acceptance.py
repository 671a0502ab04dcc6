"""`--summary` and `--fail-below`: the result of a replay, for a program to act on."""

import logging
import re
from collections.abc import Iterator

from monitor.errors import MonitorError
from monitor.replay.findings import Findings
from monitor.replay.options import Outputs
from monitor.replay.output_files import open_output
from monitor.sources.tally import Tally, unreadable
from monitor.views.quality import rounded_down
from monitor.views.summary_file import ReceiverSummary, Summary, empty_summary
from monitor.views.text import counted, printable, some

logger = logging.getLogger(__name__)

# RINEX's long and short names for observations.
_OBSERVATIONS = re.compile(r".*(_\wO\.[CR][RN]X|\.\d\d[OD])(\.\w+)?", re.IGNORECASE)


class FailedCheckError(MonitorError):
    """The replay went through, and a receiver is not good enough."""

    exit_status = 3


def conclude(findings: Findings, outputs: Outputs, tally: Tally) -> None:
    """Write the summary's file, and raise FailedCheckError if any receiver fails."""
    # Beside its stations a folder may hold anything, but a station's own file must not go amiss.
    unread = filter(_OBSERVATIONS.fullmatch, tally.names(unreadable("file")))
    names = sorted({*findings.summaries, *findings.named, *findings.failed, *unread})
    receivers = {printable(n): findings.summaries.get(n) or empty_summary() for n in names}
    if outputs.fail_below is not None:
        for receiver in receivers.values():
            receiver.failures = list(_failures(receiver, outputs.fail_below))
    if outputs.summary:
        summary = Summary(
            v=1,
            elevation_mask=outputs.elevation_mask,
            fail_below=outputs.fail_below,
            receivers=receivers,
            skipped={cause: skipped.count for cause, skipped in tally.skipped.items()},
            rejected=dict(sorted(findings.rejected.items())),
        )
        with open_output(outputs.summary) as file:
            file.write(summary.to_json().encode())
    if outputs.fail_below is not None:
        _tell_failures(receivers, outputs.fail_below)


def _failures(receiver: ReceiverSummary, least: float) -> Iterator[str]:
    if not receiver.samples:
        yield "no usable samples"
        return
    shares = {"of samples ok": receiver.shares.ok}
    if receiver.completeness is None:
        shares["of the time with samples"] = 1 - receiver.silent
    else:
        shares["complete"] = receiver.completeness
    for words, share in shares.items():
        if round(100 * share, 9) < least:
            yield f"{rounded_down(share)} {words}"
    for diagnosis in receiver.diagnoses:
        yield f"diagnosed with {printable(diagnosis)}"


def _tell_failures(receivers: dict[str, ReceiverSummary], least: float) -> None:
    if unknown := [n for n, r in receivers.items() if r.samples and r.completeness is None]:
        logger.warning(
            "the completeness of %s is not known, so only silences count against it: "
            "it takes ranges, a place, and ephemerides from --nav or the input",
            some(unknown, 5),
        )
    failed = {name: each.failures for name, each in receivers.items() if each.failures}
    for name, failures in failed.items():
        logger.error("%s fails: %s", name, ", ".join(failures))
    if failed:
        raise FailedCheckError(
            f"--fail-below {least:g} is not met by {len(failed):,} of "
            f"{counted(len(receivers), 'receiver')}"
        )
