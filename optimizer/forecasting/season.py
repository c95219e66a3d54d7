"""Seasonal indices: a series' own if it is stark, then the catalogue's, and what each group and each series adds to it.

Each step's pattern is kept as far as one year's foretells another's. For series i that is

    trust = (agreement ÷ noise + κ × the trust of all series) ÷ (evidence ÷ noise + κ)

with agreement = Σ foretold × (sold − expected) and evidence = Σ foretold² × expected. So a series with a clear record
keeps a strong season of its own, or stays clear of the others', and a noisy one follows them.
A *place* is a period's place in the year. Arrays by year are [years back, place, series].
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from optimizer.common import Bools, Floats, Ints
from optimizer.forecasting.history import SalesHistory, group_sums

_WIDTHS = (1 / 26, 0)  # of the smoothing, in years: seasons first, then the holidays that stand out from them
_YEARS_USED, _YEAR_WEIGHT = 5, 0.75  # each year counts so much of the next
_UNCHECKED_TRUST = 0.7  # in the catalogue's pattern of a single year, as far as the series agree on it
_FEWEST_SERIES = 5  # with so few, one year's ups and downs are their own stories and no season
_MOST_GROWTH = 0.4  # in a year, as a logarithm: more is a launch or an end, and no steady growth
_PRIOR_YEARS = 0.15  # how much overlap between years that trust is worth
_KAPPA = 12.0  # 1 ÷ the variance of the trust that series deserve
_FEWEST_UNITS = 2.0  # added to what was sold and what was expected, which calms ratios of small counts
_MOST_SAY = 3.0  # × the mean size: a larger series counts in a group as one of that size
_LEAST_INDEX = 0.01
_STARK, _FORETOLD = 0.4, 0.4  # a pattern's variance, and the share of another year's that it explains


def seasonal_indices(history: SalesHistory) -> Floats:
    """[place, series], around 1. The first place is that of the period after the history."""
    year, count = round(history.year), history.sales.shape[1]
    index = np.ones((year, count))
    start, seasoned = max(len(history) - _YEARS_USED * year, 0), history.age[-1] >= year
    usable = history.known[start:] & seasoned
    if year < 4 or not usable.any():
        return index
    sales = history.sales[start:] * usable
    size = sales.sum(axis=0) / np.maximum(usable.sum(axis=0), 1) + 1e-9
    say = np.minimum(_MOST_SAY * size[seasoned].mean() / size, 1)
    sold, expected = (_by_year(one, year) for one in (sales, _yearly_level(sales, usable, say, year) * usable))
    overlap = min(2 * max(len(sales) / year - 1, 0), 1) ** 2  # a few weeks that agree say little of the whole year
    unchecked = _UNCHECKED_TRUST * max(1 - _FEWEST_SERIES / seasoned.sum(), 0)
    index *= _stark_season(sold, expected) if overlap == 1 else 1
    groupings = np.zeros(count, np.int64), *history.groupings(seasoned), np.arange(count)
    for step, group in enumerate(groupings[: 1 if seasoned.sum() == 1 else None]):
        for width in _WIDTHS:
            wanted = expected * index
            prior = 0.0 if step or not width else unchecked * _concord(sold * say, wanted * say, width * year)
            index *= _pattern(sold, wanted, group, say, width * year, overlap, prior)
    return np.asarray(np.maximum(index / index.mean(axis=0), _LEAST_INDEX))


def _by_year(values: Floats, year: int) -> Floats:
    return np.pad(values, ((-len(values) % year, 0), (0, 0))).reshape(-1, year, values.shape[1])[::-1]


def _smooth(values: Floats, width: float) -> Floats:
    """Over the places, which are the last axis but one."""
    if not width:
        return values
    return np.asarray(gaussian_filter1d(np.eye(values.shape[-2]), width, mode="wrap") @ values)


def _yearly_level(sales: Floats, usable: Bools, say: Floats, year: int) -> Floats:
    """The mean of the year around each period. Near the ends, the nearest whole year's, with the catalogue's growth."""
    periods = np.arange(len(sales))
    launch = np.minimum(usable.argmax(axis=0), len(sales) - year)
    first = np.clip(periods[:, None] - year // 2, launch, len(sales) - year)
    sums, counts = (np.vstack((np.zeros(sales.shape[1]), np.cumsum(one, axis=0))) for one in (sales, 1.0 * usable))
    total, seen = (
        np.take_along_axis(one, first + year, 0) - np.take_along_axis(one, first, 0) for one in (sums, counts)
    )
    both = (usable[year:] & usable[:-year]) * say
    later, earlier = (sales[year:] * both).sum(axis=1), (sales[:-year] * both).sum(axis=1)
    at_ends = [np.log((later[end].sum() + 1) / (earlier[end].sum() + 1)) for end in (slice(year), slice(-year, None))]
    growth = np.clip(np.interp(periods, (year / 2, len(sales) - year / 2), at_ends), -_MOST_GROWTH, _MOST_GROWTH) / year
    growth *= min(len(both) / (year / 4), 1)
    off_centre = periods[:, None] - first - (year - 1) / 2
    return np.asarray(total / np.maximum(seen, 1) * np.exp(growth[:, None] * off_centre))


def _stark_season(sold: Floats, expected: Floats) -> Floats:
    """[place, series], and 1 for most. A running median keeps its edges, and taking it out first spares the others."""

    def pattern(units: Floats, usual: Floats) -> Floats:
        ratios = np.divide(units, usual, out=np.ones_like(units), where=usual > 0)
        return np.asarray(median_filter(ratios, (1, 2 * (ratios.shape[1] // 26) + 1, 1), mode="wrap"))

    units, usual = sold.sum(axis=0), expected.sum(axis=0)
    own = pattern(units[None], usual[None])[0]
    if not (stark := np.flatnonzero(own.var(axis=0) > _STARK)).size:
        return np.ones(own.shape)
    sold, expected = sold[..., stark], expected[..., stark]
    foretold = pattern(units[:, stark] - sold, usual[:, stark] - expected) * expected
    explained = 1 - ((sold - foretold) ** 2).sum(axis=(0, 1)) / ((sold - expected) ** 2).sum(axis=(0, 1))
    trust = np.zeros(own.shape[1])
    trust[stark] = np.clip(4 * (explained - _FORETOLD), 0, 1) * np.minimum(own[:, stark].var(axis=0) / _STARK - 1, 1)
    return np.asarray(np.maximum(1 + trust * (own - 1), _LEAST_INDEX))


def _concord(sold: Floats, expected: Floats, width: float) -> float:
    """How far the pattern of the other series foretells each one's, from 0 to 1."""
    surplus, wanted = (sold - expected).sum(axis=0), expected.sum(axis=0)
    above, usual = (_smooth(one.sum(axis=1, keepdims=True) - one, width) for one in (surplus, wanted))
    foretold = above / (usual + _FEWEST_UNITS)
    return float(np.clip((foretold * surplus).sum() / ((foretold**2 * wanted).sum() + 1e-9), 0, 1))


def _pattern(
    sold: Floats, expected: Floats, group: Ints, say: Floats, width: float, overlap: float, prior: float
) -> Floats:
    """[place, series]: the factor that its group's sales still show over what was expected, as far as it is trusted."""
    surplus, weights = sold - expected, (_YEAR_WEIGHT ** np.arange(len(sold)))[:, None, None]
    above, usual = (_smooth(group_sums(one * say, group), width) * weights for one in (surplus, expected))
    pattern = above.sum(axis=0) / (usual.sum(axis=0) + _FEWEST_UNITS)
    foretold = ((above.sum(axis=0) - above) / (usual.sum(axis=0) - usual + _FEWEST_UNITS))[..., group]
    agreement, evidence = (overlap * (foretold * one).sum(axis=(0, 1)) for one in (surplus, foretold * expected))
    weight = _PRIOR_YEARS * (pattern**2 * usual.sum(axis=0)).sum() / len(sold) + 1e-9
    shared = (agreement @ say + prior * weight) / (evidence @ say + weight)

    # What even the best trust leaves over. Errors that last for weeks count as one.
    left = surplus - np.clip(agreement / (evidence + 1e-9), 0, 1) * foretold * expected
    squares = (_smooth(left, width) ** 2).sum(axis=(0, 1)) * max(2 * np.sqrt(np.pi) * width, 1)
    noise = np.maximum(squares / (expected.sum(axis=(0, 1)) + 1e-9), 1)
    trust = (agreement / noise + _KAPPA * shared) / (evidence / noise + _KAPPA)
    return np.asarray(np.maximum(1 + np.clip(trust, 0, 1) * pattern[:, group], _LEAST_INDEX))
