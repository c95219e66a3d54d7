"""How far demand over some periods strays from its forecast: a negative binomial, fitted to the errors really made.

variance ÷ mean = floor × (1 + excess),   excess = what the series' own errors suggest × exp(traits · coefficients)
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, gammaln

from optimizer.common import Floats, Ints

TRAITS = 8
_PRIOR_WEIGHT = 8.0  # pulls the coefficients to 0, so that a few errors change little
_USUAL_INFORMATION = 0.15  # of one error, about the logarithm of the excess
_SETTLED = {"ftol": 1e-11, "gtol": 1e-3}  # standard errors
_MOST_SURPRISE = 9.0  # as −log of a chance
_BY_CHANCE = 0.5  # an excess that Poisson demand may show; so much is believed by half
BUSY_POWER = 0.75  # of a day's mean, in its dispersion
_UPLIFT_DOUBT = 0.25  # the standard deviation of what drivers add, as a share of it
_STEADIER_THAN_CHANCE = 1.4  # a measured dispersion must be this far below a Poisson's to be believed


@dataclass(frozen=True)
class Windows:
    """Demand over `periods`, for series with these `Smoothed` values."""

    mean: Floats
    periods: Floats
    wait: Floats  # periods from the origin until the window begins
    dispersion: Floats
    memory: Floats
    selling: Floats
    lift: Floats  # the mean ÷ what it would be on ordinary days

    def offset_and_traits(self) -> tuple[Floats, tuple[Floats, ...]]:
        excess = np.maximum(self.dispersion - 1, 0)
        own = 1 + excess**3 / (excess**2 + _BY_CHANCE**2)
        suggested = own - 0.95 + own * self.periods / np.maximum(self.memory, 1) / 2
        rise = np.clip(self.lift, 1, 50)
        suggested = suggested + (own - 1) * (rise - 1) + self.mean * (_UPLIFT_DOUBT * (1 - 1 / rise)) ** 2
        rate = np.log(np.maximum(self.mean / self.periods, 0.02))
        offset = np.log(suggested)
        return offset, (
            np.ones_like(rate),
            rate,
            np.log(self.periods),
            offset,
            1 / np.sqrt(np.maximum(self.memory, 1)),
            self.selling - 0.5,
            np.log1p(self.wait),
            np.log(rise),
        )

    def variance(self, coefficients: Floats) -> Floats:
        """`coefficients` is [trait, window]."""
        offset, traits = self.offset_and_traits()
        offset = sum((own * trait for own, trait in zip(coefficients, traits, strict=True)), offset)
        floor = np.clip(_STEADIER_THAN_CHANCE * self.dispersion, 1e-4, 1)
        return np.asarray(self.mean * floor * (1 + np.exp(np.minimum(offset, 30))))


@dataclass(frozen=True)
class Spreads:
    """What the variance of any window follows from, as [one of these, series]."""

    traits: Floats  # dispersion, memory and selling
    coefficients: Floats
    days: Floats | None  # where forecasts are by the day: a usual day's mean, and its dispersion

    def variance(
        self, series: Ints, mean: Floats, periods: Floats | float, wait: Floats, lift: Floats | float
    ) -> Floats:
        """Of demand over `periods` that begin `wait` periods after the origin."""
        own, periods = self.traits[:, series], np.maximum(periods, 1e-3)
        variance = Windows(mean, periods, wait, own[0], own[1], own[2], np.asarray(lift)).variance(
            self.coefficients[:, series]
        )
        if self.days is None:
            return variance
        # From one day to seven, the days' own errors give way to the weeks'.
        (level, dispersion), days = self.days[:, series], np.maximum(7 * periods, 1)
        busy = np.clip(mean / days / (level + 1e-9), 0.1, 10) ** BUSY_POWER
        by_day = np.minimum(dispersion, 1) + np.maximum(dispersion - 1, 0) * busy
        by_day += mean * (_UPLIFT_DOUBT * (1 - 1 / np.maximum(lift, 1))) ** 2
        weekly = np.minimum(np.log(days) / np.log(7), 1)
        return np.asarray(variance**weekly * (mean * by_day) ** (1 - weekly))


def fitted_coefficients(windows: Windows, demand: Floats, weight: float) -> Floats:
    """By maximum likelihood, in which a surprise past `_MOST_SURPRISE` counts only by its logarithm."""
    offset, columns = windows.offset_and_traits()
    traits = np.stack(np.broadcast_arrays(*columns), axis=-1)
    mean, factorials = np.maximum(windows.mean, 1e-3), gammaln(demand + 1)

    # In units of its rough curvature, the search takes a third of the steps.
    curvature = 2 * _PRIOR_WEIGHT * np.eye(TRAITS) + _USUAL_INFORMATION * weight * traits.T @ traits
    units = np.linalg.inv(np.linalg.cholesky(curvature)).T

    def loss(point: Floats) -> tuple[float, Floats]:
        coefficients = units @ point
        log_excess = np.clip(offset + traits @ coefficients, -8, 25)
        excess = np.exp(log_excess)
        size, log_ratio = mean / excess, np.log1p(excess)
        fit = gammaln(demand + size) - gammaln(size) - (size + demand) * log_ratio + demand * log_excess
        slope = (
            demand
            - (size + demand) * excess / (1 + excess)
            - size * (digamma(demand + size) - digamma(size) - log_ratio)
        )
        surprise = np.maximum((factorials - fit) / _MOST_SURPRISE, 1e-9)
        tamed = _MOST_SURPRISE * np.where(surprise > 1, 1 + np.log(surprise), surprise)
        value = _PRIOR_WEIGHT * coefficients @ coefficients + weight * tamed.sum()
        gradient = 2 * _PRIOR_WEIGHT * coefficients - (weight * slope / np.maximum(surprise, 1)) @ traits
        return float(value), gradient @ units

    return np.asarray(units @ minimize(loss, np.zeros(TRAITS), jac=True, method="L-BFGS-B", options=_SETTLED).x)
