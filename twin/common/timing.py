"""Time in whole ticks, and the order of what happens within one instant."""

from collections.abc import Iterable
from enum import IntEnum

TICKS_PER_DAY = 86_400_000_000  # microseconds: coarser ticks miss the paper's cost by more than a cent
TICKS_PER_WEEK = 7 * TICKS_PER_DAY
BEFORE_THE_START = -1  # when the orders of an opening backlog were placed
RANKS = 1 << 32  # an event's priority is step × RANKS + its rank within the step


def ticks(days: float) -> int:
    return round(days * TICKS_PER_DAY)


def apart(spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """In order, with those that touch joined."""
    joined: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, end = joined[-1][0], max(end, joined.pop()[1])
        joined.append((start, end))
    return joined


class Step(IntEnum):
    """Every engine takes the events of an instant in this order."""

    MARK = -1  # a replay notes its counts so far
    LEVELS = 0  # levels by date take effect
    CLOSURE = 1  # sites and lanes close or reopen
    ARRIVAL = 2
    SERVE = 3  # waiting orders, oldest first
    EXPIRY = 4
    SERVE_AGAIN = 5
    MAKE = 6  # waiting production orders start, oldest first
    ORDER = 7  # customers, ranked as `twin.network.draws` sorts them
    DISCARD = 8
    REVIEW = 9  # downstream sites first, and products before their components
    SHARE = 10  # fair-share sites take up the instant's orders together
    LATE_ARRIVAL = 11  # on lanes of zero days
    LATE_SERVE = 12  # upstream sites first
    LATE_MAKE = 13
    LATE_DISCARD = 14  # what came on a lane of zero days at the very end of its life
