"""Many lone sites in one compiled call, against SimPy part by part."""

import numpy as np
import pytest

from tests import generated
from tests.support import load
from twin.common.workers import Workers
from twin.engines import compiled
from twin.network.building import network_of
from twin.network.policies import own_policy
from twin.runs.accounting import Goal, serving_sites
from twin.runs.evaluation import Sampling
from twin.runs.goal_means import measure_parts


@pytest.mark.parametrize("seed", range(8))
def test_each_part_gets_the_results_of_its_own_policies(tmp_path, seed, monkeypatch):
    network = network_of(load(tmp_path, generated.catalogue(seed)))
    goal = Goal("profit", "fill_rate", serving_sites(network) if seed % 2 else ())
    own = own_policy(network)
    policies = [own[part.columns] + np.arange(index % 3)[:, None] for index, part in enumerate(network.parts)]
    calls, measure = [], compiled.Catalogue.measure
    monkeypatch.setattr(compiled.Catalogue, "measure", lambda *given: calls.append(len(given[2])) or measure(*given))
    ours, theirs = (
        measure_parts(network, policies, goal, Sampling(engine, seed, range(3)), Workers(1))
        for engine in ("compiled", "simpy")
    )
    assert len(calls) == 1 and 30 < calls[0] < len(network.parts)
    for actual, expected in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-9, strict=True)
