"""The experiments' runs as the paper's tables, each beside the paper's figures and the true optimum."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import ttest_ind

from optimizer.algorithms import ALGORITHMS
from optimizer.algorithms.base import violation
from optimizer.surrogates.forest_search import Dataset
from optimizer.surrogates.taguchi import l16, main_effects
from stocktwin.study import published
from stocktwin.study.published import FACTORS, SYMBOLS, TARGETS

TITLES = {name: entry.title for name, entry in ALGORITHMS.items()}


@dataclass(frozen=True)
class Evidence:
    data: Dataset
    columns: list[str]  # of a policy
    curves: pd.DataFrame
    tuning: pd.DataFrame
    runs: pd.DataFrame
    online: pd.DataFrame
    optima: dict[float, float]


TABLE_NAMES = (
    "figures-6-7-learning-curves",
    "table-3-designs",
    "figure-8-main-effects",
    "table-4-settings",
    "table-5-on-the-forests",
    "table-6-t-tests",
    "table-7-ranks",
    "table-8-on-the-twin",
    "table-8-errors",
    "table-9-best-policies",
    "table-10-online",
)


def study_tables(evidence: Evidence) -> dict[str, pd.DataFrame]:
    """By the name of the CSV file."""
    runs = evidence.runs.assign(
        violation=violation(evidence.runs["service"], evidence.runs["target"]),
        predicted_violation=violation(evidence.runs["predicted_service"], evidence.runs["target"]),
    )
    designs = _designs(evidence.tuning)
    effects = _effects(designs)
    on_forests = _means(runs, "predicted_", published.PREDICTED_COSTS, published.PREDICTED_VIOLATIONS, evidence.optima)
    on_twin = _means(runs, "", published.SIMULATED_COSTS, published.SIMULATED_VIOLATIONS, evidence.optima)
    on_twin["feasible_runs"] = (
        (runs["violation"] == 0).groupby([runs["target"], runs["algorithm"]], sort=False).sum().to_numpy()
    )
    tables = (
        _curves(evidence.curves),
        designs,
        effects,
        _best_levels(effects),
        on_forests,
        _t_tests(runs),
        _ranks(on_forests),
        on_twin,
        _errors(runs, evidence.online),
        _best_policies(evidence),
        _online(evidence),
    )
    return dict(zip(TABLE_NAMES, tables, strict=True))


def _curves(curves: pd.DataFrame) -> pd.DataFrame:
    scores = curves.pivot_table(index="samples", columns="kind", values=["cost", "service"], aggfunc=["mean", "std"])
    scores.columns = [f"{name}_r2_{kind}{'_sd' * (statistic == 'std')}" for statistic, name, kind in scores.columns]
    return scores.reset_index()


def _designs(tuning: pd.DataFrame) -> pd.DataFrame:
    penalized = tuning["cost"] + published.PENALTY * violation(tuning["service"], tuning["target"])
    means = penalized.groupby([tuning["algorithm"], tuning["target"], tuning["design"]]).mean()
    ranks = means.groupby(["algorithm", "target"]).rank().groupby(["algorithm", "design"]).mean()
    rows = [
        {
            "algorithm": TITLES[name],
            "design": number + 1,
            "mean_rank": ranks[name, number],
            "mean_cost": means[name, :, number].mean(),
        }
        | {SYMBOLS[factor]: values[level] for (factor, values), level in zip(factors.items(), levels, strict=False)}
        for name, factors in FACTORS.items()
        for number, levels in enumerate(l16())
    ]
    return pd.DataFrame(rows)


def _effects(designs: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for name, factors in FACTORS.items():
        effects = main_effects(designs.loc[designs["algorithm"] == TITLES[name], "mean_rank"].to_numpy(), len(factors))
        for (factor, values), own in zip(factors.items(), effects, strict=True):
            chosen = getattr(ALGORITHMS[name].settings, factor)
            rows += [
                (TITLES[name], SYMBOLS[factor], value, effect, value == chosen)
                for value, effect in zip(values, own, strict=True)
            ]
    return pd.DataFrame(rows, columns=["algorithm", "parameter", "level", "mean_rank", "paper_choice"])


def _best_levels(effects: pd.DataFrame) -> pd.DataFrame:
    best = effects.loc[effects.groupby(["algorithm", "parameter"], sort=False)["mean_rank"].idxmin()]
    table = best[["algorithm", "parameter", "level"]].rename(columns={"level": "best_level"})
    return table.assign(paper_level=effects.loc[effects["paper_choice"], "level"].to_numpy())


def _means(
    runs: pd.DataFrame,
    prefix: str,
    costs: Sequence[Sequence[float]],
    violations: Sequence[Sequence[float]],
    optima: dict[float, float],
) -> pd.DataFrame:
    means = (
        runs.groupby(["target", "algorithm"], sort=False)[[f"{prefix}cost", f"{prefix}violation"]].mean().reset_index()
    )
    return pd.DataFrame(
        {
            "target": means["target"],
            "algorithm": means["algorithm"].map(TITLES),
            "cost": means[f"{prefix}cost"],
            "paper_cost": np.ravel(costs),
            "true_optimum": means["target"].map(optima),
            "violation": means[f"{prefix}violation"],
            "paper_violation": np.ravel(violations),
        }
    )


def _t_tests(runs: pd.DataFrame) -> pd.DataFrame:
    """Welch's two-sided test. As in the paper, there is none where runs miss the target, and missing it loses."""
    rows = []
    for target, paper in zip(TARGETS, published.P_VALUES, strict=True):
        groups = dict(list(runs[runs["target"] == target].groupby("algorithm")))
        for name, paper_p in zip(list(TITLES)[:-1], paper, strict=False):
            ours, theirs = groups["ede"], groups[name]
            lead = theirs["predicted_violation"].mean() - ours["predicted_violation"].mean()
            p_value = np.nan
            if not ours["predicted_violation"].any() and not theirs["predicted_violation"].any():
                with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # runs that all agree
                    p_value = ttest_ind(ours["predicted_cost"], theirs["predicted_cost"], equal_var=False).pvalue
                lead = (theirs["predicted_cost"].mean() - ours["predicted_cost"].mean()) * (p_value < 0.05)
            rows.append(
                (
                    target,
                    TITLES[name],
                    p_value,
                    paper_p,
                    "better" if lead > 0 else "worse" if lead < 0 else "no different",
                )
            )
    return pd.DataFrame(rows, columns=["target", "algorithm", "p_value", "paper_p_value", "ede_is"])


def _ranks(on_forests: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame({"algorithm": list(TITLES.values())})
    for target in TARGETS:
        own = on_forests[on_forests["target"] == target]
        table[f"rank_{target}"] = (
            pd.Series(list(zip(own["violation"], own["cost"], strict=True))).rank(method="min").astype(int)
        )
    table["mean_rank"] = table.iloc[:, 1:].mean(axis=1)
    table["paper_mean_rank"] = np.mean(published.RANKS, axis=0)
    return table.assign(
        final_rank=table["mean_rank"].rank(method="min").astype(int),
        paper_final_rank=table["paper_mean_rank"].rank().astype(int),
    )


def _errors(runs: pd.DataFrame, online: pd.DataFrame) -> pd.DataFrame:
    groups = {TITLES[name]: own for name, own in runs.groupby("algorithm", sort=False)} | {
        "EDE, online": online[online["round"] == 0]
    }
    table = pd.DataFrame({"algorithm": list(groups)})
    for name, paper, paper_online in zip(
        ("cost", "service"), (published.COST_MSE, published.SERVICE_MSE), published.ONLINE_MSE, strict=True
    ):
        table[f"{name}_mse"] = [((own[f"predicted_{name}"] - own[name]) ** 2).mean() for own in groups.values()]
        table[f"paper_{name}_mse"] = [*paper, paper_online]
    return table


def _best(evidence: Evidence, runs: pd.DataFrame, target: float, paper_cost: float) -> dict[str, Any]:
    """The cheapest run that meets the target in simulation; blanks if none does."""
    feasible = runs[runs["service"] >= target]
    optimum = evidence.optima[target]
    row = {"cost": np.nan, "paper_cost": paper_cost, "true_optimum": optimum, "gap": np.nan, "service_level": np.nan}
    if feasible.empty:
        return row | dict.fromkeys(evidence.columns)
    best = feasible.loc[feasible["cost"].idxmin()]
    found = {"cost": best["cost"], "gap": best["cost"] / optimum - 1, "service_level": best["service"]}
    return row | found | dict(zip(evidence.columns, best["policy"], strict=True))


def _best_policies(evidence: Evidence) -> pd.DataFrame:
    data, runs = evidence.data, evidence.runs
    given = pd.DataFrame({"policy": data.policies.tolist(), "cost": data.cost, "service": data.service})
    rows = []
    for target, paper in zip(TARGETS, published.BEST_COSTS, strict=True):
        groups = {
            title: runs[(runs["target"] == target) & (runs["algorithm"] == name)] for name, title in TITLES.items()
        } | {"Data": given}
        rows += [
            {"target": target, "algorithm": title} | _best(evidence, own, target, cost)
            for (title, own), cost in zip(groups.items(), paper, strict=True)
        ]
    return pd.DataFrame(rows).astype(dict.fromkeys(evidence.columns, "Int64"))


def _online(evidence: Evidence) -> pd.DataFrame:
    learned = evidence.online[evidence.online["round"] > 0]
    rows = [
        {"target": target} | _best(evidence, learned[learned["target"] == target], target, cost)
        for target, cost in zip(TARGETS, published.ONLINE_COSTS, strict=True)
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(evidence.columns, "Int64"))


def findings(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The paper's claims, judged on this run."""
    curves = tables["figures-6-7-learning-curves"]
    at_400 = curves.loc[(curves["samples"] - 400).abs().idxmin()]
    r2 = at_400["cost_r2_held_out"], at_400["service_r2_held_out"]
    settings, tests = tables["table-4-settings"], tables["table-6-t-tests"]
    same_levels = (settings["best_level"] == settings["paper_level"]).sum()
    ranks = tables["table-7-ranks"].set_index("algorithm")
    beats_pso = (tests.loc[tests["algorithm"] == "PSO", "ede_is"] == "better").sum()
    against_de = tests.loc[tests["algorithm"] != "PSO", "ede_is"].value_counts()
    best = (
        tables["table-9-best-policies"]
        .pivot_table(index="target", columns="algorithm", values="cost", dropna=False)
        .fillna(np.inf)
    )
    online = tables["table-10-online"].set_index("target")["cost"].reindex(best.index)
    beats_data, improves = (best["EDE"] < best["Data"]).sum(), (online < best["EDE"]).sum()
    errors = tables["table-8-errors"].set_index("algorithm")
    left = [errors.loc["EDE, online", name] / errors.loc["EDE", name] for name in ("cost_mse", "service_mse")]
    missing = (tables["table-8-on-the-twin"]["violation"] > 0).sum()
    rows = [
        (
            "Both forests pass R² 0.95 with 400 samples",
            min(r2) > 0.95,
            f"{r2[0]:.3f} and {r2[1]:.3f} with {at_400['samples']:.0f}",
        ),
        (
            "Tuning leads to Table 4's settings",
            same_levels == len(settings),
            f"for {same_levels} of {len(settings)} parameters",
        ),
        (
            "EDE ranks first on the forests",
            ranks.loc["EDE", "final_rank"] == 1,
            f"rank {ranks.loc['EDE', 'final_rank']} of 5; {ranks['mean_rank'].idxmin()} leads",
        ),
        ("EDE beats PSO at every target", beats_pso == 3, f"at {beats_pso} of 3"),
        (
            "EDE beats single-strategy DE in most tests, and loses none",
            against_de.get("better", 0) > 4 and not against_de.get("worse", 0),
            ", ".join(f"{word} in {against_de.get(word, 0)}" for word in ("better", "no different", "worse")),
        ),
        ("Every algorithm misses the target on the twin, on average", missing == 15, f"in {missing} of 15 pairings"),
        ("Offline EDE beats the dataset at every target", beats_data == 3, f"at {beats_data} of 3"),
        ("Online EDE beats offline EDE at every target", improves == 3, f"at {improves} of 3"),
        (
            "Online learning lowers both forests' errors",
            max(left) < 1,
            f"MSE × {left[0]:.2f} for cost, × {left[1]:.2f} for service",
        ),
    ]
    return pd.DataFrame(rows, columns=["finding", "holds", "measured"]).astype({"holds": bool})
