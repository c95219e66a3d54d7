"""Intervals for means over replications."""

import numpy as np
from scipy.special import stdtrit

from twin.common.arrays import Floats


def half_width(samples: Floats) -> Floats:
    """Half of Student's two-sided 95% interval for the mean over axis 0. NaN for a lone sample."""
    count = len(samples)
    if count < 2:
        return np.full(samples.shape[1:], np.nan)
    width: Floats = stdtrit(count - 1, 0.975) * samples.std(axis=0, ddof=1) / np.sqrt(count)
    return width


def interval(samples: Floats, is_random: bool) -> tuple[float, float] | None:
    """None where a lone random draw says nothing about the spread."""
    mean, width = float(samples.mean()), float(half_width(samples)) if is_random else 0.0
    return None if np.isnan(width) else (mean - width, mean + width)
