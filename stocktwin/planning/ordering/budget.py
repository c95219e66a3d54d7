"""Keeping today's purchases within a limit. Money goes first to the packs that prevent the most loss for their cost."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammainccinv

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.ordering.extras import Extra
from stocktwin.planning.ordering.offers import without_breaks
from stocktwin.planning.ordering.rush import Rush, rush_orders
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Array, Floats, Ints

_PIECES = 40  # into which a line is cut
_LATER = 1e-3  # of a unit's price: what it is worth to a unit that would sell only after the next review


@dataclass(frozen=True)
class Wishes:
    """By item: today's purchases without a limit, and what they are for."""

    quantity: Ints
    cost: Floats  # of a unit
    price: Floats  # of a lost one
    position: Ints  # when they arrive, counting what is lost before as covered
    demand: Floats  # [(mean, variance), item], until the next order could arrive

    def worth_buying(self, holding: Floats) -> Floats:
        """The newsvendor's quantity, where keeping a unit until the next review costs that much."""
        mean, variance = np.maximum(self.demand, 1e-9)
        return np.asarray(
            gammainccinv(mean**2 / variance, holding / (holding + self.price)) * variance / mean - self.position
        )

    def missed(self, quantities: Ints) -> Floats:
        """[item, choice]"""
        return beyond(self.demand[0, :, None], self.demand[1, :, None], self.position[:, None] + quantities)


def beyond(mean: Floats, variance: Floats, level: Array) -> Floats:
    """E(demand − level)⁺ of a gamma distribution, so that each further pack prevents less than the last."""
    mean, variance = np.maximum(mean, 1e-9), np.maximum(variance, 1e-9)
    shape, scaled = mean**2 / variance, np.maximum(level, 0) * mean / variance
    return np.asarray(mean * gammaincc(shape + 1, scaled) - level * gammaincc(shape, scaled))


class _Piece(NamedTuple):
    """Quantities that are bought together or not at all."""

    worth: float  # for each unit of money
    cost: float
    raises: list[tuple[int, int, int]]  # an item, from and to
    basket: int
    opens: bool  # it brings its basket up to the minimum


def value_of(wishes: Wishes, rushed: list[Extra]) -> float:
    return float(wishes.quantity @ wishes.cost + sum(one.quantity * one.cost for one in rushed))


def limited(
    wishes: Wishes, rushes: list[Rush], catalogue: Catalogue, terms: Terms, limit: float
) -> tuple[Ints, list[Extra]]:
    """The usual and the rush orders: the best of keeping or giving up price breaks, with rush orders first or last."""
    items = catalogue.items
    rushed = rush_orders(rushes, items, wishes.quantity)
    if value_of(wishes, rushed) <= limit:
        return wishes.quantity, rushed
    ways = [(wishes, terms)]
    plans: list[tuple[float, int, Ints, list[Extra]]] = []
    if ((plain := without_breaks(catalogue)).min_order < items.min_order).any():
        ways.append(_at_list_prices(wishes, terms, plain))
    for own, own_terms in ways:
        for kept in sorted({0.0, min(sum(one.quantity * one.cost for one in rushed), limit)}):
            ordered = _within_limit(own, own_terms, limit - kept)
            lines = rush_orders(rushes, items, ordered, limit - float(ordered @ own.cost))
            loss = own.missed(ordered[:, None])[:, 0] @ own.price + ordered @ (own.cost - wishes.cost)
            loss += sum(
                one.quantity * (one.cost - wishes.cost[one.item]) - one.saves * own.price[one.item] for one in lines
            )
            plans.append((float(loss), len(plans), ordered, lines))
    return min(plans)[2:]


def _at_list_prices(wishes: Wishes, terms: Terms, plain: Items) -> tuple[Wishes, Terms]:
    """An order that reached its supplier's minimum by a price break keeps its quantities."""
    pack, baskets = plain.pack_size, terms.baskets
    lower = replace(terms, pack=pack, smallest=-(-np.maximum(plain.min_order, 1) // pack) * pack)
    cost, most = plain.value * plain.is_bought, wishes.quantity // pack * pack
    enough = lower.allowed(wishes.worth_buying(terms.holding * terms.review))
    fewer = np.where(lower.smallest < terms.smallest, np.minimum(enough, most), most)
    is_short = baskets.total(fewer * cost) < baskets.term("min_order_value")
    is_short |= baskets.total(fewer) < baskets.term("min_order_units")
    return replace(wishes, quantity=np.where(is_short, most, fewer).astype(np.int64), cost=cost), lower


def _within_limit(wishes: Wishes, terms: Terms, limit: float) -> Ints:
    """No line falls below its smallest order or out of its packs, and no basket below its minimum."""
    if wishes.quantity @ wishes.cost <= limit:
        return wishes.quantity
    pieces = _pieces(wishes, terms)
    plans = [_bought(pieces, wishes, terms, limit, first) for first in (None, *_left_out(pieces, limit))]
    return min(plans, key=lambda own: float(wishes.missed(own[:, None])[:, 0] @ wishes.price))


def _left_out(pieces: list[_Piece], limit: float) -> list[_Piece]:
    """A large minimum may be worth more than all the small pieces that come before it."""
    large = [one for one in pieces if limit / 4 < one.cost <= limit and one.opens]
    return sorted(large, key=lambda one: -one.worth * one.cost)[:5]


def _pieces(wishes: Wishes, terms: Terms) -> list[_Piece]:
    """The best first."""
    shares = np.arange(_PIECES + 1) / _PIECES
    steps = terms.allowed(shares[:, None] ** 1.5 * wishes.quantity).T.astype(np.int64)
    steps = np.column_stack((0 * wishes.quantity, np.minimum(steps, wishes.quantity[:, None])))
    units = np.diff(steps)
    gains = wishes.price[:, None] * (-np.diff(wishes.missed(steps)) + _LATER * units * (1 - shares / 2))
    worth = np.divide(
        gains, units * np.maximum(wishes.cost, 1e-12)[:, None], out=np.full(units.shape, np.inf), where=units > 0
    )
    worth = np.minimum.accumulate(worth, axis=1)
    item, step = np.nonzero(units)
    order = np.argsort(-worth[item, step], kind="stable")
    pieces: list[_Piece] = []
    short: dict[int, list[_Piece]] = {}  # of their minimums
    opened = {-1}
    least = terms.baskets.term("min_order_value"), terms.baskets.term("min_order_units")
    for own, at in zip(item[order].tolist(), step[order].tolist(), strict=True):
        basket, cost = int(terms.baskets.of_item[own]), units[own, at] * wishes.cost[own]
        piece = _Piece(worth[own, at], cost, [(own, int(steps[own, at]), int(steps[own, at + 1]))], basket, False)
        if basket in opened:
            pieces.append(piece)
            continue
        gathered = short.setdefault(basket, [])
        gathered.append(piece)
        cost, raises = sum(one.cost for one in gathered), [change for one in gathered for change in one.raises]
        if cost >= least[0][own] - 1e-7 and sum(high - low for _, low, high in raises) >= least[1][own]:
            gain = sum(one.worth * one.cost for one in gathered)
            pieces.append(_Piece(gain / max(cost, 1e-12), cost, raises, basket, True))
            opened.add(basket)
    return sorted(pieces, key=lambda one: -one.worth)


def _bought(pieces: list[_Piece], wishes: Wishes, terms: Terms, limit: float, first: _Piece | None) -> Ints:
    quantity, opened = np.zeros_like(wishes.quantity), {-1}
    for piece in ([first] if first else []) + pieces:
        (item, low, high), is_open = piece.raises[0], piece.basket in opened
        if piece.opens and not is_open and piece.cost <= limit:
            opened.add(piece.basket)
            limit -= piece.cost
            for item, _, high in piece.raises:
                quantity[item] = high
        elif is_open and not piece.opens and quantity[item] == low:
            pack = terms.pack[item]
            units = high - low if piece.cost <= limit else int(limit / wishes.cost[item] / pack) * pack
            if low + units >= terms.smallest[item]:
                quantity[item] += units
                limit -= units * wishes.cost[item]
    return quantity
