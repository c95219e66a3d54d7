"""The work on one slice of the catalogue: trying every setting on the past, and replaying the settings chosen."""

from dataclasses import dataclass, replace

import numpy as np

from stocktwin.catalogue.items import Items
from stocktwin.planning.backtest.replay import MEASURES, PastOrders, Replay
from stocktwin.planning.backtest.textbook import SAFETY, WINDOWS, textbook_levels
from stocktwin.planning.backtest.tuning import Trials, tried_settings
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.ordering.baskets import Baskets
from stocktwin.planning.ordering.levels import Levels
from stocktwin.planning.ordering.objective import Objective
from stocktwin.planning.ordering.terms import Terms, terms_of
from twin.common.arrays import Array, Floats, Ints
from twin.runs.accounting import RATIOS, SPENDING
from twin.scenario.schema import Site


@dataclass(frozen=True)
class Slice:
    """All that a worker needs."""

    items: Items
    sites: list[Site]
    baskets: Baskets
    outlook: Outlook
    blind: Outlook | None  # without the drivers
    objective: Objective
    moments: Array  # the textbook rule's, by review
    position: Ints | None  # today's, on hand and on order
    in_stock: Array  # [review, item]
    sold: PastOrders
    ordinary: PastOrders  # the same, with a usual period in the place of what at once looked like a one-off
    days: Floats  # of each review, and then today
    end: float

    def textbook(self, terms: Terms, windows: Ints, safety: Floats) -> Levels:
        """The choices are [review, group]."""
        group = self.objective.group
        return textbook_levels(
            terms,
            self.objective,
            self.moments,
            self.outlook.length,
            self.days[:-1],
            windows[:, group],
            safety[:, group],
        )

    def replay(self, terms: Terms, orders: PastOrders) -> Replay:
        """Every contender opens with the demand that was then expected over a lead time and a review period."""
        expected = self.outlook.mean(self.days[0], terms.seller, terms.offset, terms.cover[terms.owner])
        opening = np.rint(terms.summed(expected)).astype(np.int64)
        return Replay(
            self.items,
            self.sites,
            self.baskets,
            orders,
            self.days[:-1],
            self.end,
            self.objective.counts_orders,
            opening,
        )

    def by_group(self, values: Floats) -> Floats:
        return np.asarray(values @ np.eye(len(self.objective.targets))[self.objective.group])


def try_settings(piece: Slice) -> tuple[Trials, Floats]:
    """The plan's trials, and the textbook's as [(cost, missed, demand), review, choice, group]."""
    terms, objective, days = terms_of(piece.items, piece.baskets), piece.objective, piece.days
    settings, shape = tried_settings(objective), (len(days) - 1, len(objective.targets))
    planned = objective.levels(terms, piece.outlook, days, settings)
    counts = np.vstack((piece.in_stock * np.diff(np.append(days[:-1], piece.end))[:, None], ~piece.items.discontinued))
    promised = (planned.missed - planned.missed[..., -1:]).swapaxes(1, 2) * counts[:, None]
    expected = planned.demand * counts
    ours, theirs = np.zeros((4, shape[0], *promised.shape[1:])), np.zeros((3, shape[0], 1, shape[1]))
    surplus = np.zeros(promised.shape[1:])
    if shape[0]:
        replay, tried = piece.replay(terms, piece.ordinary), planned.levels.at(slice(-1))
        runs = [(replay.run(tried.chosen(at)), replay.closing_position) for at in range(settings.shape[1])]
        ours = np.stack([_record(run, objective) for run, _ in runs], axis=2)
        if piece.position is not None:
            replayed = planned.at(-1).missed_with(np.column_stack([closing for _, closing in runs]))
            surplus = (replayed - planned.at(-1).missed_with(piece.position[:, None])).T * counts[-1]
        rivals = (
            piece.textbook(terms, np.full(shape, at), np.full(shape, z)) for at in range(len(WINDOWS)) for z in SAFETY
        )
        theirs = np.stack([piece.by_group(_record(replay.run(one), objective)[:3]) for one in rivals], axis=2)
    cost, missed, demand, lost = ours
    saved = lost[:, 0] - lost[:, 1]
    arrays = missed, demand[:, 0], cost[:, 1] - cost[:, 0] + saved, saved, promised, expected, surplus
    return Trials(*(one.astype(np.float32) for one in arrays)), theirs


def _record(run: Floats, objective: Objective) -> Floats:
    """[(cost, missed, demand, the cost of lost sales), review, item]"""
    measures = dict(zip(MEASURES, run.swapaxes(0, 1), strict=True))
    good, total = (measures[name] for name in RATIOS[objective.metric])
    return np.stack((sum(measures[name] for name in SPENDING), total - good, total, measures["shortage"]))


def replay_contenders(
    piece: Slice, settings: Floats, textbook: tuple[Ints, Floats], in_simpy: bool = False
) -> dict[str, Floats]:
    """[review, one of MEASURES, group] of each. Items without present levels follow the textbook there."""
    terms = terms_of(piece.items, piece.baskets)

    def planned(outlook: Outlook) -> Levels:
        return piece.objective.levels(terms, outlook, piece.days[:-1], settings[:-1, :, None]).levels.chosen(0)

    ours = planned(piece.outlook)
    theirs, replay = piece.textbook(terms, *textbook), piece.replay(terms, piece.sold)
    low, high = piece.items.present_levels()
    present = replace(
        theirs,
        reorder_point=np.where(np.isnan(high), theirs.reorder_point, np.nan_to_num(low).astype(np.int64)),
        order_up_to=np.where(np.isnan(high), theirs.order_up_to, np.nan_to_num(high).astype(np.int64)),
        grace_units=theirs.grace_units * np.isnan(high),
    )
    if in_simpy:
        replay.check_in_simpy(ours)
    contenders = {"plan": ours, "textbook": theirs, "present": present} | (
        {"blind": planned(piece.blind)} if piece.blind else {}
    )
    return {name: piece.by_group(replay.run(levels)) for name, levels in contenders.items()}
