"""`sam-monitor alarms`"""

import re
from datetime import UTC, datetime, timedelta

import click

from monitor.errors import SettingError

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


@click.command()
@click.argument("endpoint")
@click.option("--after", type=click.IntRange(0), default=0, help="The last number that you read.")
@click.option("--since", metavar="WHEN", help="Such as 90m, 2d or 2026-03-01T12:00 (UTC).")
@click.option("--receiver", metavar="NAME", help="This receiver alone.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, one event a line.")
def alarms(
    endpoint: str, after: int, since: str | None, receiver: str | None, as_json: bool
) -> None:
    """Print the alarm and receiver events that workers have kept at nats://HOST:PORT."""
    from monitor.client.history import read_alarms
    from monitor.views.terminal.events import event_line

    start = None if since is None else _moment(since)
    for kept in read_alarms(endpoint, after=after, since=start, receiver=receiver):
        if as_json:
            head = f'{{"number":{kept.number},"stored":"{kept.stored.isoformat()}",'
            print(head + kept.event.to_json()[1:])
        else:
            print(f"{kept.number:>6}  {event_line(kept.event).plain}")


def _moment(text: str) -> datetime:
    try:
        if span := re.fullmatch(r"(\d+(?:\.\d+)?)([smhd])", text):
            moment = datetime.now(UTC) - timedelta(seconds=float(span[1]) * _SECONDS[span[2]])
        else:
            moment = datetime.fromisoformat(text)
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise SettingError(f"--since takes 90m, 2d or 2026-03-01T12:00, not {text!r}") from None
