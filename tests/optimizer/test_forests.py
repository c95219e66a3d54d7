import numpy as np
import pandas as pd
import pytest

from optimizer.algorithms.base import Settings
from optimizer.space import Space
from optimizer.surrogates.forest import Forest
from optimizer.surrogates.forest_search import Dataset, fit_forest, r2_scores, train
from optimizer.surrogates.rounds import Schedule, learn
from tests.support import reference_file
from twin.common.workers import Workers


@pytest.mark.parametrize("top", [3, 3000, 10**11])
def test_the_flat_forest_predicts_exactly_what_scikit_learn_does(top):
    rng = np.random.default_rng(0)
    rows = rng.integers(0, top, (500, 4))
    model = fit_forest(rows[:200], np.sin(rows[:200, 0]) + rows[:200, 1] / top, 0)
    assert (Forest.from_fitted(model).predict(rows) == model.predict(rows)).all()


def test_both_forests_pass_r2_095_with_400_published_samples():
    table = pd.read_csv(reference_file("paper/anylogistix-runs.csv"))
    data = Dataset(table.iloc[:, :6].to_numpy(), table["total_cost"].to_numpy(), table["service_level"].to_numpy())
    folds = np.array_split(np.random.default_rng(0).permutation(len(data)), 5)
    scores = [
        r2_scores(
            train(data[kept], 0, Workers(1)).predict(np.delete(data.policies, kept, 0)),
            data[np.delete(np.arange(2000), kept)],
        )
        for kept in folds
    ]
    assert pd.DataFrame(scores).mean().min() > 0.95


def test_learning_never_simulates_a_policy_twice():
    space, simulated = Space(np.zeros(2, int), np.full(2, 11), np.array([[0, 1]])), []

    def simulate(policies):
        simulated.extend(map(tuple, policies))
        return Dataset(policies, policies.sum(axis=1) + 0.0, policies[:, 0] / 11)

    data = simulate(space.enumerate(0, space.size)[1::3])
    rounds = list(learn(space, 0.5, data, simulate, Schedule("ede", Settings(generations=10), [8] * 4, 0), Workers(1)))
    assert len(rounds) == 4
    assert len(data) < len(simulated) == len(set(simulated))
