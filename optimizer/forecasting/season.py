"""Seasonal indices: first the catalogue's, then what each group and each series adds to it.

Each step is kept only as far as one year's pattern foretells another's. A *place* is a period's place in the year.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from optimizer.common import Bools, Floats, Ints
from optimizer.forecasting.history import SalesHistory, group_sums

_WIDTHS = (1 / 26, 0)  # of the smoothing, in years: seasons first, then the holidays that stand out from them
_YEARS_USED, _YEAR_WEIGHT = 5, 0.75  # each year counts so much of the next
_UNCHECKED_TRUST = 0.7  # in the catalogue's pattern of a single year, less its noise
_FEWEST_SERIES = 5  # with so few, one year's ups and downs are their own stories and no season
_MOST_GROWTH = 0.4  # in a year, as a logarithm: more is a launch or an end, and no steady growth
_PRIOR_YEARS = 0.15  # how much overlap between years that trust is worth
_OWN_EVIDENCE = 6  # years' worth of overlap at which a group's own record counts as much as that of all groups
_FEWEST_UNITS = 2.0  # added to what was sold and what was expected, which calms ratios of small counts


def places(periods: Ints, year: float) -> Ints:
    """Of periods counted from the history's end, so that the extra week of some years falls far from today."""
    return np.asarray(np.rint(periods % year).astype(np.int64) % round(year))


def seasonal_indices(history: SalesHistory) -> Floats:
    """[place, series], around 1."""
    year, count = round(history.year), history.sales.shape[1]
    index = np.ones((year, count))
    start = max(len(history) - _YEARS_USED * year, 0)
    usable = history.known[start:] & (history.age[-1] >= year)
    if year < 4 or not usable.any():
        return index
    sales, place = history.sales[start:] * usable, places(np.arange(start - len(history), 0), history.year)
    expected = _yearly_level(sales, usable, year) * usable
    coarse_first = sorted(history.groups, key=lambda group: group.max())
    groupings = [
        np.zeros(count, np.int64),
        *(one for one in coarse_first if 0 < one.max() < count - 1),
        np.arange(count),
    ]
    seasoned = int(usable.any(axis=0).sum())
    unchecked = _UNCHECKED_TRUST * max(1 - _FEWEST_SERIES / seasoned, 0)
    for group in groupings[: 1 if count == 1 else None]:
        sold = group_sums(sales, group)
        for width in _WIDTHS:
            wanted = group_sums(expected * index[place], group)
            index *= _pattern(sold, wanted, place, year, width * year, unchecked)[:, group]
    return np.asarray(index / index.mean(axis=0))


def _yearly_level(sales: Floats, usable: Bools, year: int) -> Floats:
    """The mean of the year around each period. Near the ends, the nearest whole year's, with the catalogue's growth."""
    periods = np.arange(len(sales))
    launch = np.minimum(usable.argmax(axis=0), len(sales) - year)
    first = np.clip(periods[:, None] - year // 2, launch, len(sales) - year)
    sums, counts = (np.vstack((np.zeros(sales.shape[1]), np.cumsum(one, axis=0))) for one in (sales, 1.0 * usable))
    total, seen = (
        np.take_along_axis(one, first + year, 0) - np.take_along_axis(one, first, 0) for one in (sums, counts)
    )
    both = usable[year:] & usable[:-year]
    later, earlier = (sales[year:] * both).sum(), (sales[:-year] * both).sum()
    growth = (
        np.clip(np.log((later + 1) / (earlier + 1)), -_MOST_GROWTH, _MOST_GROWTH)
        / year
        * min(len(both) / (year / 4), 1)
    )
    return np.asarray(total / np.maximum(seen, 1) * np.exp(growth * (periods[:, None] - first - (year - 1) / 2)))


def _pattern(sold: Floats, expected: Floats, place: Ints, year: int, width: float, unchecked: float) -> Floats:
    """[place, group]: the factor that the sales still show over what was expected, as far as it can be trusted."""
    years_back = (len(sold) - 1 - np.arange(len(sold))) // year
    by_year = np.zeros((2, years_back.max() + 1, year, sold.shape[1]))
    for own, values in zip(by_year, (sold, expected), strict=True):
        np.add.at(own, (years_back, place), values)
    smooth = gaussian_filter1d(by_year, width, axis=2, mode="wrap") if width else by_year
    weighted = smooth * (_YEAR_WEIGHT ** np.arange(by_year.shape[1]))[:, None, None]
    total = weighted.sum(axis=1)
    others = total[:, None] - weighted
    foretold = (others[0] - others[1]) / (others[1] + _FEWEST_UNITS)
    pattern = (total[0] - total[1]) / (total[1] + _FEWEST_UNITS)
    agreement = (foretold * (by_year[0] - by_year[1])).sum(axis=(0, 1))
    evidence = (foretold**2 * by_year[1]).sum(axis=(0, 1))
    prior, weight = 0.0, _PRIOR_YEARS * (pattern**2 * total[1]).sum() / len(by_year[0]) + 1e-9
    if sold.shape[1] == 1 and width:
        ratio = (sold[:, 0] + _FEWEST_UNITS) / (expected[:, 0] + _FEWEST_UNITS)
        noise = np.diff(ratio).var() / 2 / max(2 * np.sqrt(np.pi) * width, 1)
        prior = unchecked * max(1 - 2 * noise / max(pattern.var(), 1e-12), 0)
    overlap = min(2 * max(len(sold) / year - 1, 0), 1) ** 2  # a few weeks that agree say little of the whole year
    shared = (overlap * agreement.sum() + prior * weight) / (overlap * evidence.sum() + weight)
    own_share = max(len(sold) / year - 1, 0) / (len(sold) / year - 1 + _OWN_EVIDENCE) * (sold.shape[1] > 1)
    trust = shared + own_share * (np.clip(agreement / (evidence + 1e-9), -1, 1) - shared)
    return np.asarray(np.maximum(1 + np.clip(trust, 0, 1) * pattern, 0.02))
