"""The work on one slice of the catalogue: trying every setting on the past, and replaying the settings chosen."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stocktwin.catalogue.items import Items
from stocktwin.planning.backtest.replay import MEASURES, Outcome, PastOrders, Ready, Replay
from stocktwin.planning.backtest.textbook import SAFETY, WINDOWS, textbook_levels
from stocktwin.planning.backtest.tuning import Trials, tried_settings
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.ordering.baskets import Baskets
from stocktwin.planning.ordering.levels import Levels, Planned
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
    in_stock: Array  # [review, item]
    orders: PastOrders
    days: Floats  # of each review
    end: float
    in_lockstep: bool

    def textbook(self, terms: Terms, windows: Ints, safety: Floats) -> Levels:
        return textbook_levels(terms, self.objective, self.moments, self.outlook.length, self.days, windows, safety)

    def replay(self, terms: Terms, ready: Ready | None = None) -> Replay:
        """Every contender opens with the demand that was then expected over a lead time and a review period."""
        expected = self.outlook.mean(self.days[0], terms.seller, terms.offset, terms.cover[terms.owner])
        opening, counts_orders = np.rint(terms.summed(expected)).astype(np.int64), self.objective.counts_orders
        past = self.orders, self.days, self.end
        return Replay(self.items, self.sites, self.baskets, *past, counts_orders, opening, self.in_lockstep, ready)

    def by_group(self, values: Floats) -> Floats:
        """From items on the last axis but one, to groups on the last."""
        return np.asarray(values.swapaxes(-1, -2) @ np.eye(len(self.objective.targets))[self.objective.group])


class Tried(NamedTuple):
    trials: Trials
    closing_position: Ints  # [item, setting]
    textbook: Floats | None  # [(cost, missed, demand), review, choice, group]
    ready: Ready | None


def try_settings(piece: Slice, with_textbook: bool) -> Tried:
    """Its `orders` have a usual period in the place of what at once looked like a one-off."""
    terms, objective = terms_of(piece.items, piece.baskets), piece.objective
    planned = objective.levels(terms, piece.outlook, piece.days, tried_settings(objective))
    promised, expected = promises(planned, piece.in_stock * np.diff(piece.days, append=piece.end)[:, None])
    replay, theirs = piece.replay(terms), None
    records, closing = zip(
        *((_record(one, objective), one.closing_position) for one in replay.runs(planned.levels)), strict=True
    )
    cost, missed, demand, lost = np.concatenate(records, axis=-1)
    if with_textbook:
        windows = (np.full(expected.shape, window) for window in range(len(WINDOWS)))
        rivals = Levels.side_by_side(piece.textbook(terms, one, SAFETY[:, None, None]) for one in windows)
        theirs = np.concatenate([piece.by_group(_record(one, objective)[:3]) for one in replay.runs(rivals)], axis=2)
    saved = lost[..., 0] - lost[..., 1]
    arrays = missed.swapaxes(1, 2), demand[..., 0], cost[..., 1] - cost[..., 0] + saved, saved, promised, expected
    trials = Trials(*(np.ascontiguousarray(one, np.float32) for one in arrays))
    return Tried(trials, np.hstack(closing).astype(np.int64), theirs, replay.ready)


def promises(planned: Planned, days: Array) -> tuple[Floats, Floats]:
    """As in `Trials`, over so many days of each review and item."""
    return (planned.missed - planned.missed[..., -1:]).swapaxes(1, 2) * days[:, None], planned.demand * days


def _record(outcome: Outcome, objective: Objective) -> Floats:
    """[(cost, missed, demand, the cost of lost sales), review, item, run]"""
    measures = outcome.measures
    (good, total), record = (
        (measures[name] for name in RATIOS[objective.metric]),
        np.zeros((4, *measures["stock"].shape)),
    )
    for name in (one for one in SPENDING if one in measures):
        record[0] += measures[name]
    record[1], record[2], record[3] = total - good, total, measures.get("shortage", 0)
    return record


def check_in_simpy(piece: Slice, settings: Floats) -> None:
    terms = terms_of(piece.items, piece.baskets)
    piece.replay(terms).check_in_simpy(
        piece.objective.levels(terms, piece.outlook, piece.days, settings[:, :, None]).levels
    )


def replay_contenders(
    piece: Slice, settings: Floats, textbook: tuple[Ints, Floats], ready: Ready | None
) -> dict[str, Floats]:
    """[review, one of MEASURES, group] of each. Items without present levels follow the textbook there."""
    terms, group = terms_of(piece.items, piece.baskets), piece.objective.group

    def planned(outlook: Outlook) -> Levels:
        return piece.objective.levels(terms, outlook, piece.days, settings[:, :, None]).levels

    theirs = piece.textbook(terms, textbook[0][:, group], textbook[1][None, :, group])
    contenders = {"plan": planned(piece.outlook), "textbook": theirs}
    low, high = (one[:, None] for one in piece.items.present_levels())
    if np.isfinite(high).any():
        contenders["present"] = replace(
            theirs,
            reorder_point=np.where(np.isnan(high), theirs.reorder_point, np.nan_to_num(low).astype(np.int64)),
            order_up_to=np.where(np.isnan(high), theirs.order_up_to, np.nan_to_num(high).astype(np.int64)),
            grace_units=theirs.grace_units * np.isnan(high),
        )
    contenders |= {"blind": planned(piece.blind)} if piece.blind else {}
    replay, found = piece.replay(terms, ready), []
    for measures, closing in replay.runs(Levels.side_by_side(contenders.values())):
        sums = np.zeros((len(MEASURES), len(piece.days), closing.shape[1], len(piece.objective.targets)))
        for name, own in measures.items():
            sums[MEASURES.index(name)] = piece.by_group(own)
        found += list(sums.transpose(2, 1, 0, 3))
    return {"present": found[1]} | dict(zip(contenders, found, strict=True))
