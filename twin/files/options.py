"""What a user says to settle an ambiguous table."""

import codecs
from dataclasses import dataclass

from twin.common.errors import InputError


@dataclass(frozen=True)
class TableOptions:
    """Each is detected when it is None. `in_scenario` makes messages name settings instead of flags."""

    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    in_scenario: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"'{self.decimal}' is no decimal mark. Use {self.spell('decimal', 'point', 'comma')}.")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(
                f"'{self.date_order}' is no date order. Use {self.spell('date_order', 'dmy', 'mdy', 'ymd')}."
            )
        try:
            codecs.lookup(self.encoding or "utf-8")
            "a".encode(self.encoding or "utf-8")
        except LookupError:
            fix = self.spell("encoding", "cp1252")
            raise InputError(f"'{self.encoding}' is no known encoding. Use a name such as {fix}.") from None

    def spell(self, option: str, *values: str) -> str:
        """The option as the user would write it, with each of the values."""
        if self.in_scenario:
            return "the setting " + " or ".join(f"`{option}: {value}`" for value in values)
        return " or ".join(f"--{option.replace('_', '-')} {value}" for value in values)
