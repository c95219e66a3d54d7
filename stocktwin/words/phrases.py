"""Figures in words, the same in the terminal, the report and the notebook."""

from twin.runs.accounting import RATIOS
from twin.runs.results import Result, paired_difference

METRIC_NAMES = {"service_level": "service level", "fill_rate": "fill rate", "on_time": "on-time rate"}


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
    scope = " These cover only reshuffled past weeks." * bool(result._run.network.weeks)
    return f"Figures are from {result.replications:,} replications, with 95% intervals.{scope}"


def outcome(result: Result) -> str:
    cost = with_span(result, "total_cost", money(result, result.total_cost))
    service, fill, on_time = (with_span(result, name, percent(getattr(result, name))) for name in RATIOS)
    punctual = f", an on-time rate of {on_time}" * (result.on_time != result.service_level)
    profit = money(result, result.profit)
    return f"costs {cost}, with a service level of {service}, a fill rate of {fill}{punctual} and a profit of {profit}"


def change(result: Result, baseline: Result, baseline_name: str, metric: str) -> str:
    cost, bounds = paired_difference(result, baseline, "total_cost")
    share = f" ({abs(cost) / baseline.total_cost:.2%})" if baseline.total_cost else ""
    if bounds is None or bounds[0] <= 0 <= bounds[1]:
        effect = "costs the same" if bounds == (0, 0) else "differs in cost by no more than chance can explain"
    else:
        effect = f"saves {money(result, -cost)}{share}" if cost < 0 else f"costs {money(result, cost)}{share} more"
    service = shown_change(metric, getattr(result, metric) - getattr(baseline, metric))
    profit = amount(result.profit - baseline.profit, "+")
    return (
        f"Against {baseline_name}, it {effect}; the {METRIC_NAMES[metric]} changes by {service} and profit by {profit}."
    )


def units(value: float) -> str:
    """Expected units, with a decimal only where there are few."""
    return f"{value:,.0f}" if abs(value) >= 10 else f"{round(float(value), 1) + 0:g}"


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * int(count != 1)}" if not noun[0].isdigit() else f"{count:,} × {noun}"


def duration(days: float) -> str:
    if days > 100 * 365:
        return "for ever"
    return f"{days / 365.25:.1f} years" if days >= 730 else count_of(round(days / 30.44), "month")
