"""The work on one slice of the catalogue: trying every choice on the past, and replaying the choices made."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stocktwin.catalogue.items import Items
from stocktwin.planning.backtest.replay import MEASURES, Replay
from stocktwin.planning.backtest.textbook import SAFETY, WINDOWS, textbook_levels
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.ordering.levels import Levels, chosen, stacked
from stocktwin.planning.ordering.objective import Aim
from stocktwin.planning.ordering.terms import Terms, terms_of
from twin.common.arrays import Array, Floats, Ints
from twin.runs.accounting import RATIOS, SPENDING
from twin.scenario.schema import Site


@dataclass(frozen=True)
class Slice:
    """All that a worker needs."""

    items: Items
    sites: list[Site]
    position: Ints
    outlook: Outlook
    moments: Array
    orders: tuple[Ints, Floats, Ints]
    days: Floats  # of each period's start, and then today
    end: float
    aim: Aim

    @property
    def groups(self) -> Ints:
        return self.aim.group

    def textbook(self, terms: Terms, windows: Ints, safety: Floats) -> Levels:
        """The choices are [period, group]."""
        rows = [self.outlook.origin(day) - self.outlook.forecasts.first for day in self.days[:-1]]
        own = zip(rows, windows[:, self.groups], safety[:, self.groups], strict=True)
        return stacked(
            [textbook_levels(terms, self.moments[row], self.outlook.length, *choice) for row, *choice in own]
        )

    def replay(self, terms: Terms) -> Replay:
        """Every contender opens with the demand that was then expected over a lead time and a review period."""
        expected = self.outlook.demand(self.days[0], terms.seller, 0.0, terms.cover[terms.owner])[0]
        opening = np.rint(terms.summed(expected)).astype(np.int64)
        counts_orders = self.aim.metric != "fill_rate"
        return Replay(
            self.items,
            self.sites,
            self.orders,
            self.days[:-1],
            self.end,
            counts_orders,
            opening,
            self.groups,
            len(self.aim.targets),
        )


def try_choices(piece: Slice) -> tuple[Floats, Floats, Floats, Floats]:
    """The plan's, its promise, and the textbook's, each as [(cost, missed, demand), period, choice, group].

    Last, as [choice, group], the loss a day that today's stock prevents beyond what the replay's own would.
    """
    terms, aim, groups = terms_of(piece.items), piece.aim, piece.groups
    every = np.tile(np.arange(aim.choices, dtype=float), (len(aim.targets), 1))
    levels, promises = zip(*(aim.levels(terms, piece.outlook, day, every) for day in piece.days), strict=True)
    members = np.eye(len(aim.targets))[groups]
    promised = np.zeros((3, len(piece.days), aim.choices, len(aim.targets)))
    promised[1] = [one.missed.T @ members for one in promises]
    promised[2] = [[one.demand @ members] for one in promises]
    if len(piece.days) == 1:
        return promised[:, :0], promised, promised[:, :0], promised[0, 0]
    replay, tried, shape = piece.replay(terms), stacked(list(levels[:-1])), (len(piece.days) - 1, len(aim.targets))
    ours, closing = zip(
        *((replay.run(chosen(tried, choice)), replay.closing_position) for choice in range(aim.choices)), strict=True
    )
    position = piece.position[:, None]
    spared = (promises[-1].missed_with(np.column_stack(closing)) - promises[-1].missed_with(position)).T @ members
    theirs = [
        replay.run(piece.textbook(terms, np.full(shape, window), np.full(shape, safety)))
        for window in range(len(WINDOWS))
        for safety in SAFETY
    ]
    return _record(ours, aim.metric), promised, _record(theirs, aim.metric), spared


def _record(runs: Sequence[Floats], metric: str) -> Floats:
    measures = dict(zip(MEASURES, np.stack(runs).transpose(2, 1, 0, 3), strict=True))
    good, total = (measures[name] for name in RATIOS[metric])
    return np.stack((sum(measures[name] for name in SPENDING), total - good, total))


def replay_contenders(
    piece: Slice, choices: Floats, textbook: tuple[Ints, Floats], in_simpy: bool = False
) -> dict[str, Floats]:
    """[period, one of MEASURES, group] of each. Items without present levels follow the textbook there."""
    items = piece.items
    terms = terms_of(items)
    own = zip(piece.days[:-1], choices, strict=False)
    ours = chosen(stacked([piece.aim.levels(terms, piece.outlook, day, one[:, None])[0] for day, one in own]), 0)
    theirs, replay = piece.textbook(terms, *textbook), piece.replay(terms)
    low, high = items.present_levels()
    present = replace(
        theirs,
        reorder_point=np.where(np.isnan(high), theirs.reorder_point, np.nan_to_num(low).astype(np.int64)),
        order_up_to=np.where(np.isnan(high), theirs.order_up_to, np.nan_to_num(high).astype(np.int64)),
    )
    if in_simpy:
        replay.check_in_simpy(ours)
    return {"plan": replay.run(ours), "textbook": replay.run(theirs), "present": replay.run(present)}
