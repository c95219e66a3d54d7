"""Time in whole ticks, and the order of what happens within one instant."""

from enum import IntEnum

TICKS_PER_DAY = 86_400_000_000  # microseconds: coarser ticks miss the paper's cost by more than a cent
RANKS = 1 << 32  # an event's priority is step × RANKS + its rank within the step


def ticks(days: float) -> int:
    return round(days * TICKS_PER_DAY)


class Step(IntEnum):
    """Every engine takes the events of an instant in this order."""

    CLOSURE = 1  # sites and lanes close or reopen
    ARRIVAL = 2
    SERVE = 3  # waiting orders, oldest first
    EXPIRY = 4
    SERVE_AGAIN = 5
    ORDER = 6  # customers, ranked as `twin.network.draws` sorts them
    REVIEW = 7  # downstream sites first
    LATE_ARRIVAL = 8  # on lanes of zero days
    LATE_SERVE = 9  # upstream sites first
