"""By what factor each driver moves each series' sales. A *step* is a day, or a period of the sales.

    sales ~ level of the series in a block of steps × exp(Σ driver × effect)
    effect = what all series share + what each of its groups adds + what is its own

The variance is mean × (1 + α × mean). Each addition is shrunk by how much groups of its kind turn out to differ
(empirical Bayes). So a series with few promotions borrows from its peers, and a driver that is noise gets no effect.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optimizer.common import Bools, Floats, Ints
from optimizer.forecasting.history import group_sums

Singles = NDArray[np.float32]
_MOST_ROUNDS, _SETTLED = 12, 0.03  # of Newton's method; and its last change to a usual series' effects
_FAR_OUT = 4.0  # standard deviations: a larger error counts as that much
_FIRST_ALPHA = 0.25
_CLEAR = 9.0  # standard errors², from which a group's own evidence stands though its peers show nothing
_DOUBT = 4.0  # standard errors² that a driver without an expected size must pass to have any effect
_USUAL_DIFFERENCE, _PRIOR_GROUPS = 0.25, 0.3  # between series, as a share of the expected size; and its worth
_CELLS_AT_ONCE = 4_000_000
_MOST_LOG = 4.0, 7.0  # of a lift, upwards and downwards


@dataclass(frozen=True)
class Driver:
    """Series that share its values, such as a site's holidays, share a column."""

    kind: str
    values: Singles  # [step, column]; 0 is the ordinary state
    column: Ints  # of each series
    size: float = 0  # of the effect to expect; 0 where there may well be none
    is_planned: bool = True  # else it is known only a little ahead, like the weather

    def at(self, steps: slice, series: slice | Ints = slice(None)) -> Singles:
        return self.values[steps][:, self.column[series]]


def lifts_of(drivers: Sequence[Driver], effects: Floats, steps: slice) -> Singles:
    """[step, series], for `effects` that are [driver, series]."""
    logs = np.zeros((steps.stop - steps.start, effects.shape[1]), np.float32)
    for driver, own in zip(drivers, effects.astype(np.float32), strict=True):
        if own.any():
            logs += driver.at(steps) * own
    return np.asarray(np.exp(np.clip(logs, -_MOST_LOG[1], _MOST_LOG[0])))


def fitted_effects(
    drivers: Sequence[Driver], sales: Singles, known: Bools, first: int, block: int, weights: Floats, groups: list[Ints]
) -> Floats:
    """[driver, series]. `sales`, `known` and `weights` begin at the step `first`, and fill whole blocks."""
    steps, count = slice(first, first + len(sales)), sales.shape[1]
    found = np.zeros((len(drivers), count))
    active = [at for at, one in enumerate(drivers) if one.values[steps].any()]
    if not active or not known.any():
        return found
    drivers = [drivers[at] for at in active]
    sizes = np.array([one.size for one in drivers])
    effects, alpha = np.zeros((count, len(drivers))), np.full(count, _FIRST_ALPHA)
    own_variance = np.tile((_USUAL_DIFFERENCE * sizes) ** 2, (count, 1))
    pieces = np.array_split(np.arange(count), min(1 + sales.size * len(drivers) // _CELLS_AT_ONCE, count))
    for _ in range(_MOST_ROUNDS):
        parts = [
            _evidence(
                np.stack([one.at(steps, own).T for one in drivers], axis=1),
                sales[:, own].T.reshape(len(own), -1, block),
                known[:, own].T.reshape(len(own), -1, block),
                weights.reshape(-1, block).astype(np.float32),
                effects[own],
                alpha[own],
            )
            for own in pieces
        ]
        information, score, alpha = (np.concatenate(own) for own in zip(*parts, strict=True))
        score += _times(information, effects)
        better, own_variance = _pooled(information, score, own_variance, sizes, groups)
        change = np.clip(better - effects, -1.5, 1.5)
        effects += change
        if np.abs(change).mean(axis=0).max() < _SETTLED:
            break
    found[active] = effects.T
    return found


def _evidence(
    drivers: Singles, sales: Singles, known: Bools, weights: Singles, effects: Floats, alpha: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each series' information and score, with the blocks' levels taken out, and its next α.

    `drivers` is [series, driver, step], and `sales` and `known` are [series, block, step in it].
    """
    logs = (effects.astype(np.float32)[:, None] @ drivers).reshape(sales.shape)
    lift, spread = np.exp(np.clip(logs, -_MOST_LOG[1], _MOST_LOG[0])) * known, alpha.astype(np.float32)[:, None, None]
    sold = sales * known
    mean = lift * sold.sum(axis=2, keepdims=True) / (lift.sum(axis=2, keepdims=True) + 1e-12)
    for _ in range(2):
        say = 1 / (1 + spread * mean)
        most = _FAR_OUT * np.sqrt(mean / say) + 1
        error = np.clip(sold - mean, -most, most)
        mean = (
            mean * ((mean + error) * say).sum(axis=2, keepdims=True) / ((mean * say).sum(axis=2, keepdims=True) + 1e-12)
        )
    say = weights / (1 + spread * mean)
    error = np.clip(sold - mean, -most, most)
    weight, pull = mean * say, error * say
    weighted = drivers * weight.reshape(len(drivers), 1, -1)
    by_block, totals = weighted.reshape(*drivers.shape[:2], *sales.shape[1:]).sum(axis=3), weight.sum(axis=2) + 1e-12
    information = weighted @ drivers.swapaxes(1, 2) - (by_block / totals[:, None]) @ by_block.swapaxes(1, 2)
    pull -= weight * (pull.sum(axis=2) / totals)[..., None]
    score = (drivers @ pull.reshape(len(drivers), -1, 1))[..., 0]

    counted = (mean > 1e-6) * weights
    free = np.maximum(counted.sum(axis=(1, 2)) - counted.max(axis=2).sum(axis=1), 1)
    surprise = ((error**2 * say / (mean + 1e-3)).sum(axis=(1, 2)) + 2) / (free + 2)
    usual = (mean * counted).sum(axis=(1, 2)) / (counted.sum(axis=(1, 2)) + 1e-9) + 1e-3
    # Rounding leaves a trace of information about what a block's level explains.
    rounding = 1e-5 * np.einsum("sdt,sdt->sd", weighted, drivers)[:, None] * np.eye(drivers.shape[1])
    return information + rounding, score.astype(float), np.maximum(((1 + alpha * usual) * surprise - 1) / usual, 1e-4)


def _pooled(
    information: Floats, score: Floats, own_variance: Floats, sizes: Floats, groups: list[Ints]
) -> tuple[Floats, Floats]:
    """The effects as [series, driver], and the variance of what is each series' own."""
    # A series speaks for its peers only as far as it may not just be different.
    doubt = np.eye(len(sizes)) + information * np.maximum(own_variance, (0.1 * sizes) ** 2)[:, None]
    both = np.linalg.solve(doubt, np.concatenate((information, score[..., None]), axis=2)).astype(float)
    shown, pull, effects = both[..., :-1], both[..., -1], np.zeros(score.shape)
    for level, group in enumerate((np.zeros(len(score), np.int64), *groups)):
        held = np.moveaxis(group_sums(np.moveaxis(shown, 0, -1), group), -1, 0)
        left = group_sums((pull - _times(shown, effects)).T, group).T
        variance = _differences(held, left, 0 * sizes) if level else _shared_variance(held[0], left[0], sizes)[None]
        effects += _shrunk(held, left, variance)[group]
    left = score - _times(information, effects)
    own_variance = _differences(information, left, _USUAL_DIFFERENCE * sizes)
    return effects + _shrunk(information, left, own_variance), own_variance


def _shared_variance(information: Floats, score: Floats, sizes: Floats) -> Floats:
    """A driver without an expected size is judged by what the others leave unexplained."""
    covariance = np.linalg.inv(information + np.diag(1 / np.where(sizes > 0, sizes, 1) ** 2))
    return np.where(sizes > 0, sizes**2, np.maximum((covariance @ score) ** 2 - _DOUBT * np.diag(covariance), 0))


def _differences(information: Floats, score: Floats, usual: Floats) -> Floats:
    """[group, driver]: the variance of the groups' additions, by moments, each with what chance alone would show."""
    precision = np.maximum(np.diagonal(information, axis1=1, axis2=2), 1e-9)
    squares = (score / precision) ** 2
    # Weights as if groups differed by a usual group's standard error, or by `usual` if that is more.
    guess = np.maximum(precision.sum(axis=0) / (precision**2).sum(axis=0), usual**2)
    weight = (np.minimum(guess, 1) * precision / (1 + np.minimum(guess, 1) * precision)) ** 2
    excess = (weight * (np.minimum(squares, 25) - 1 / precision)).sum(axis=0)
    variance = np.maximum(excess + _PRIOR_GROUPS * usual**2, 0) / (weight.sum(axis=0) + _PRIOR_GROUPS) + 1e-9
    return np.asarray(np.maximum(variance, np.minimum(squares, 25) - _CLEAR / precision))


def _shrunk(information: Floats, score: Floats, variance: Floats) -> Floats:
    root = np.sqrt(variance)
    scaled = root[:, :, None] * information * root[:, None] + np.eye(score.shape[1])
    return np.asarray(root * np.linalg.solve(scaled, (root * score)[..., None])[..., 0])


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])
