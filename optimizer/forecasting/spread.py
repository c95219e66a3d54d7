"""How far demand over some periods strays from its forecast: a negative binomial, fitted to the errors really made.

variance ÷ mean = floor × (1 + excess),   excess = what the series' own errors suggest × exp(traits · coefficients)
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, gammaln

from optimizer.common import Floats

TRAITS = 7
_PRIOR_WEIGHT = 8.0  # pulls the coefficients to 0, so that a few errors change little
_MOST_SURPRISE = 9.0  # as −log of a chance
_BY_CHANCE = 0.5  # an excess that Poisson demand may show; so much is believed by half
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

    def offset_and_traits(self) -> tuple[Floats, Floats]:
        excess = np.maximum(self.dispersion - 1, 0)
        own = 1 + excess**3 / (excess**2 + _BY_CHANCE**2)
        suggested = own - 0.95 + own * self.periods / np.maximum(self.memory, 1) / 2
        rate = np.log(np.maximum(self.mean / self.periods, 0.02))
        traits = (
            np.ones_like(rate),
            rate,
            np.log(self.periods),
            np.log(suggested),
            1 / np.sqrt(np.maximum(self.memory, 1)),
            self.selling - 0.5,
            np.log1p(self.wait),
        )
        return np.log(suggested), np.stack(np.broadcast_arrays(*traits), axis=-1)

    def variance(self, coefficients: Floats) -> Floats:
        offset, traits = self.offset_and_traits()
        floor = np.clip(_STEADIER_THAN_CHANCE * self.dispersion, 1e-4, 1)
        return np.asarray(self.mean * floor * (1 + np.exp(np.minimum(offset + traits @ coefficients, 30))))


def fitted_coefficients(windows: Windows, demand: Floats, weight: float) -> Floats:
    """By maximum likelihood, in which a surprise past `_MOST_SURPRISE` counts only by its logarithm."""
    offset, traits = windows.offset_and_traits()
    mean, factorials = np.maximum(windows.mean, 1e-3), gammaln(demand + 1)

    def loss(coefficients: Floats) -> tuple[float, Floats]:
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
        return float(value), 2 * _PRIOR_WEIGHT * coefficients - (weight * slope / np.maximum(surprise, 1)) @ traits

    return np.asarray(minimize(loss, np.zeros(TRAITS), jac=True, method="L-BFGS-B", options={"ftol": 1e-11}).x)
