"""Checks of what a user gives as a flag or an argument."""

from collections.abc import Collection
from numbers import Integral, Real

from twin.common.errors import InputError, suggestion


def require_share(option: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) <= 1:
        meant = (
            f" For {float(value):g}%, write {float(value) / 100:g}."
            if isinstance(value, Real) and 1 < float(value) <= 100
            else ""
        )
        raise InputError(
            f"{option}: {value!r} is not a service level. Use a number above 0 and at most 1, such as 0.95.{meant}"
        )


def require_choice(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{option}: '{value}' is not a choice. {suggestion(str(value), choices)}")


def require_whole(option: str, value: object, least: int, most: int | None = None) -> None:
    if not isinstance(value, Integral) or int(value) < least or (most is not None and int(value) > most):
        span = f"from {least:,} to {most:,}" if most else f"of {least:,} or more"
        raise InputError(f"{option}: {value} is out of range. Use a whole number {span}.")
