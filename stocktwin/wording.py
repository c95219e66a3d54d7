"""Results in words, the same in the terminal, the report and the notebook."""

from stocktwin.search.optimum import Backtest, Frontier, Optimum
from twin.accounting import RATIOS
from twin.results import Result

METRIC_NAMES = {"service_level": "service level", "fill_rate": "fill rate"}


def percent(share: float) -> str:
    return f"{share:.4%}" if 0.99995 <= share < 1 - 1e-9 else f"{share:.2%}"  # nearly all must not read as all


def amount(value: float, sign: str = "") -> str:
    return f"{value:{sign},.0f}" if abs(value) >= 1000 or value == round(value) else f"{value:{sign},.2f}"


def shown(name: str, value: float) -> str:
    return percent(value) if name in RATIOS else amount(value)


def shown_change(name: str, value: float) -> str:
    return f"{100 * value:+.2f} points" if name in RATIOS else amount(value, "+")


def span(result: Result, name: str) -> str:
    """The 95% interval, or nothing where there is no doubt or no way to tell."""
    bounds = result.intervals[name]
    if not bounds or result.replications == 1:
        return ""
    low, high = (bound if name == "profit" else max(bound, 0) for bound in bounds)
    return f"{shown(name, low)} to {shown(name, min(high, 1) if name in RATIOS else high)}"


def with_span(result: Result, name: str, text: str) -> str:
    return f"{text} ({span(result, name)})" if span(result, name) else text


def money(result: Result, value: float) -> str:
    return f"{amount(value)} {result._run.scenario.settings.currency}".strip()


def draws(result: Result) -> str:
    if not result._run.network.is_random:
        return "Nothing in the scenario is random, so these figures are exact."
    if result.replications == 1:
        return "These figures are a single random draw, not a mean."
    return f"Figures are means of {result.replications:,} replications, with 95% intervals."


def outcome(result: Result) -> str:
    cost = with_span(result, "total_cost", money(result, result.total_cost))
    service, fill = (with_span(result, name, percent(getattr(result, name))) for name in RATIOS)
    return (
        f"costs {cost}, with a service level of {service}, a fill rate of {fill} and a profit of "
        f"{money(result, result.profit)}"
    )


def status(feasible: bool, proven: bool) -> str:
    return "Proven optimal" if proven else "Confirmed" if feasible else "Short of the target"


def method_note(found: Optimum | Frontier) -> str:
    return f"Method: {found.method}, because {found.reason}. It simulated {found.simulations:,} policies."


def backtest_note(test: Backtest) -> str:
    return (
        f"Back-test: the policy was tuned on resampled weeks of the first {test.start_day:,.0f} days of the "
        f"history. Here "
        f"it meets the last {test.end_day - test.start_day:,.0f} days as they happened, beside the textbook "
        f"rule (safety stock plus EOQ)."
    )


def verdict(best: Optimum) -> str:
    target = (
        f"the {METRIC_NAMES[best.metric]} target of {percent(best.service)}{' at every site' if best.per_site else ''}"
    )
    if not best.feasible:
        return f"No policy was found that meets {target}. The closest {outcome(best)}."
    if best.proven_optimal:
        quality = "most profitable" if best.objective == "profit" else "cheapest"
        return f"This is proven to be the {quality} policy that meets {target}. It {outcome(best)}."
    how = "on new random draws" if best.replications > 1 else "by simulation"
    return f"This policy is confirmed {how} to meet {target}. It {outcome(best)}."


def change(result: Result, baseline: Result, baseline_name: str) -> str:
    cost, service, profit = (
        getattr(result, name) - getattr(baseline, name) for name in ("total_cost", "service_level", "profit")
    )
    share = f" ({abs(cost) / baseline.total_cost:.2%})" if baseline.total_cost else ""
    return (
        f"Against {baseline_name}, it {'saves' if cost <= 0 else 'costs'} "
        f"{money(result, abs(cost))}{share}{'' if cost <= 0 else ' more'}; "
        f"the service level changes by {shown_change('service_level', service)} and profit by {amount(profit, '+')}."
    )


def learning_notes(best: Optimum) -> list[str]:
    learning = best._learning
    if not learning:
        return []
    notes = [
        f"{learning.algorithm} searched forests trained on {learning.rows:,} runs. "
        f"Their held-out R² is {learning.r2['cost']:.3f} for {best.objective} and {learning.r2['service']:.3f} "
        f"for service."
    ]
    if learning.best_row is not None:
        is_profit = best.objective == "profit"
        saving = learning.best_row - (-best.profit if is_profit else best.total_cost)
        share = f" ({saving / abs(learning.best_row):.2%})" if learning.best_row else ""
        row = money(best, -learning.best_row if is_profit else learning.best_row)
        notes.append(
            f"Against the dataset's best feasible row ({row}), the {'gain' if is_profit else 'saving'} is "
            f"{money(best, saving)}{share}."
        )
    return notes
