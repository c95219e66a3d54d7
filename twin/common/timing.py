"""Time in whole ticks, and the order of what happens within one instant."""

from enum import IntEnum

TICKS_PER_DAY = 86_400_000_000  # microseconds: coarser ticks miss the paper's cost by more than a cent
BEFORE_THE_START = -1  # when the orders of an opening backlog were placed
RANKS = 1 << 32  # an event's priority is step × RANKS + its rank within the step


def ticks(days: float) -> int:
    return round(days * TICKS_PER_DAY)


class Step(IntEnum):
    """Every engine takes the events of an instant in this order."""

    MARK = -1  # a replay notes its counts so far
    LEVELS = 0  # levels by date take effect
    CLOSURE = 1  # sites and lanes close or reopen
    ARRIVAL = 2
    SERVE = 3  # waiting orders, oldest first
    EXPIRY = 4
    SERVE_AGAIN = 5
    ORDER = 6  # customers, ranked as `twin.network.draws` sorts them
    REVIEW = 7  # downstream sites first
    SHARE = 8  # fair-share sites take up the instant's orders together
    LATE_ARRIVAL = 9  # on lanes of zero days
    LATE_SERVE = 10  # upstream sites first
