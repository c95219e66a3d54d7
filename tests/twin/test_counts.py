"""The table of Poisson counts against SciPy's quantiles."""

import numpy as np
import pytest
from scipy import stats

from twin.network.counts import MOST_MEAN, poisson_counts


@pytest.mark.parametrize("mean", [0.001, 0.7, 12.5, MOST_MEAN])
def test_counts_are_the_quantiles(mean):
    uniforms = np.random.default_rng(0).random((2, 5000))
    np.testing.assert_array_equal(poisson_counts(mean, uniforms), stats.poisson.ppf(uniforms, mean))
