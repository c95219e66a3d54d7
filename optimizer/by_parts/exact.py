"""The exact method: simulate every policy of every part, and keep those that could belong to an optimum."""

from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from optimizer.by_parts.archives import Archive, front, merged
from optimizer.common import Ints, Pool
from optimizer.space import Space

_POLICIES_PER_TASK = 64_000


def undominated(archive: Archive) -> Archive:
    """What is left is enough for any target. Of policies that tie, the first stays."""
    if archive.good.shape[1] == 1 and (archive.total == archive.total[0]).all():
        good = archive.good[:, 0]
        # A thin sample's front rules out nearly everything, at a fraction of the cost of sorting it all.
        sample = 97 * front(archive.cost[::97], good[::97])
        ceiling = np.append(archive.cost[sample], np.inf)[np.searchsorted(good[sample], good)]
        rows = np.flatnonzero(archive.cost <= ceiling)
        return archive[rows[front(archive.cost[rows], good[rows])]]
    outcomes = np.hstack((archive.good, archive.total))
    order = np.lexsort((archive.cost, *outcomes.T))
    return archive[order[np.concatenate(([True], (np.diff(outcomes[order], axis=0) != 0).any(axis=1)))]]


def _sweep(simulate: Callable[[Ints], Archive], space: Space, start: int) -> Archive:
    stop = min(start + _POLICIES_PER_TASK, space.size)
    if (space.lower < 0).any():  # from the top, so that of equal policies the one that owes least stays
        return undominated(simulate(space.enumerate(space.size - stop, space.size - start)[::-1]))
    return undominated(simulate(space.enumerate(start, stop)))


def enumerate_parts(
    spaces: Sequence[Space], simulators: Sequence[Callable[[Ints], Archive]], pool: Pool
) -> list[Archive]:
    starts = [range(0, space.size, _POLICIES_PER_TASK) for space in spaces]
    tasks = [
        (simulate, space, start)
        for simulate, space, own in zip(simulators, spaces, starts, strict=True)
        for start in own
    ]
    results = pool.map(_sweep, tasks, label="Trying every policy")
    archives = [undominated(merged(list(islice(results, len(own))))) for own in starts]
    next(results, None)  # lets the progress bar finish
    return archives
