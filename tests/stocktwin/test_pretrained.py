"""The weight that another forecaster earns, and the real Chronos-2 where the extra is installed."""

from importlib.util import find_spec

import numpy as np
import pytest

from optimizer.forecasting.history import SalesHistory
from optimizer.forecasting.rolling import rolling_forecasts
from stocktwin import InputError
from stocktwin.planning.demand import pretrained
from tests.support import plan, sheet

needs_chronos = pytest.mark.skipif(find_spec("chronos") is None, reason="needs the extra pretrained")


@pytest.mark.parametrize("knows", [True, False])
def test_a_member_has_weight_only_if_it_knows_something(knows):
    rng = np.random.default_rng(0)
    rates, noise = 30 * np.exp(0.3 * rng.normal(size=(2, 80, 20)))
    history = SalesHistory(rng.poisson(rates[:60]).astype(float), np.ones((60, 20), bool), [], 52)

    def member(contexts):
        return (rates if knows else noise)[len(contexts[0]) :][:16].T

    alone, blended = (rolling_forecasts(history, 20, 4, member=one, asked_from=30) for one in (None, member))
    errors = [np.abs(one.mean[-1, :4] - rates[60:64]).mean() for one in (alone, blended)]
    assert errors[1] / errors[0] == (pytest.approx(0.5, abs=0.15) if knows else pytest.approx(1, abs=0.02))
    assert (alone.mean[:12] == blended.mean[:12]).all()


def test_without_the_extra_the_error_names_it(monkeypatch):
    monkeypatch.setattr(pretrained, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"pip install .*\[pretrained\]"):
        plan(sheet(np.full(30, 5)), pretrained=True)


@needs_chronos
def test_the_real_model_finds_a_rhythm_that_ours_cannot_and_is_asked_only_once(tmp_path, monkeypatch):
    monkeypatch.setenv("STOCKTWIN_CACHE", str(tmp_path))
    rates = np.stack([np.resize(np.roll([90, 30, 30, 30, 30], shift), 65) for shift in range(3)])
    sales = sheet(rates[:, :60])
    plain, helped = plan(sales), plan(sales, pretrained=True)
    errors = [
        np.abs(one.forecast["mean"].to_numpy().reshape(3, -1)[:, :5] - rates[:, 60:]).mean() for one in (plain, helped)
    ]
    assert errors[1] < 0.8 * errors[0]
    assert "a pretrained model at a weight of 50%" in helped.method

    monkeypatch.setattr(pretrained.Pretrained, "_means", None)
    folder = pretrained.Pretrained(pretrained.USUAL_MODEL)._folder
    assert plan(sales, pretrained_model=str(folder)).forecast.equals(helped.forecast)


@needs_chronos
def test_a_folder_without_a_model_is_refused(tmp_path):
    with pytest.raises(InputError, match="safetensors"):
        plan(sheet(np.full(30, 5)), pretrained_model=str(tmp_path))
