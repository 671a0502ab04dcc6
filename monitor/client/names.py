"""The name by which a reader picks one receiver."""

from monitor.errors import SettingError
from monitor.samples import MAX_NAME_LENGTH, is_valid_name


def check_receiver(receiver: str | None) -> None:
    if receiver is not None and not is_valid_name(receiver):
        raise SettingError(
            f"a receiver's name is 1 to {MAX_NAME_LENGTH} printable characters, not {receiver!r}"
        )
