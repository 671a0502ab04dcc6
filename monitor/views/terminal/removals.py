"""What `filter` prints."""

from collections.abc import Iterator

from monitor.filters.selection import Account, Keep
from monitor.views.diagnosis import seen
from monitor.views.text import counted, moment, printable


def removals(account: Account, keep: Keep) -> Iterator[str]:
    """A row for each signal that lost observations, and then the totals."""
    if account.removed:
        yield f"{'channel':12}{'removed':>10}{'of':>10}"
        for channel, count in sorted(account.removed.items()):
            yield f"{printable(channel):12}{count:10,}{account.observations[channel]:10,}"
        yield ""
    total = account.observations.total()
    removed = account.removed.total()
    standings = account.standings
    whole = f"{counted(total, 'observation')} in {counted(account.epochs, 'epoch')}"
    doubtful = (
        f"{standings['unmonitored']:,} unmonitored, {standings['unjudged']:,} with no verdict"
    )
    gone, kept = f"{standings['alarm']:,} in alarm", f"{standings['ok']:,} ok"
    gone, kept = (f"{gone}, {doubtful}", kept) if keep == "ok" else (gone, f"{kept}, {doubtful}")
    yield f"Removed {removed:,} of {whole} ({removed / max(total, 1):.1%}): {gone}."
    yield f"Kept {kept}."
    if account.spoofing:
        yield (
            f"Spoofing suspected from {moment(min(account.spoofing.values()))}, and "
            f"{counted(account.spoofed, 'observation')} removed for it: {seen(account.spoofing)}."
        )


def starvation(account: Account) -> Iterator[str]:
    """A warning, if any is due."""
    if account.starved:
        yield (
            f"too few satellites for a position are left in {account.starved:,} of "
            f"{counted(account.epochs, 'epoch')}; {account.starved_before:,} had too few before"
        )
