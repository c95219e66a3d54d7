"""The tables of counts against SciPy's quantiles."""

import numpy as np
import pytest
from scipy import stats

from twin.network.counts import counts_at, has_table
from twin.scenario.distributions import Distribution

UNIFORMS = np.random.default_rng(0).random((2, 5000))


@pytest.mark.parametrize("mean", [0.001, 0.7, 12.5, 500])
def test_poisson_counts_are_the_quantiles(mean):
    law = Distribution("poisson", (mean,))
    assert has_table(law)
    np.testing.assert_array_equal(counts_at(law, UNIFORMS), stats.poisson.ppf(UNIFORMS, mean))


@pytest.mark.parametrize(("mean", "sd"), [(0.1, 2), (24, 8.5), (500, 22.5), (400, 140)])
def test_negative_binomial_counts_are_the_quantiles(mean, sd):
    law = Distribution("negative_binomial", (mean, sd))
    assert has_table(law)
    expected = stats.nbinom.ppf(UNIFORMS, mean**2 / (sd**2 - mean), mean / sd**2)
    np.testing.assert_array_equal(counts_at(law, UNIFORMS), expected)
