"""What a search did, in words, the same in the terminal and the report."""

from stocktwin.search.outcomes import Backtest, Frontier, Optimum
from stocktwin.simulation.made_up import has_made_up_levels
from stocktwin.words.phrases import money
from twin.runs.results import Result


def method_note(found: Optimum | Frontier) -> str:
    return f"Method: {found.method}, because {found.reason}. It simulated {found.simulations:,} policies."


def backtest_note(test: Backtest) -> str:
    return (
        f"Back-test: the same search was run on the first {test.start_day:,.0f} days of the history alone. Here its "
        f"levels meet the last {test.end_day - test.start_day:,.0f} days as they happened, beside the textbook rule "
        "(safety stock plus EOQ)."
    )


def current_title(current: Result) -> str:
    return "textbook start" if has_made_up_levels(current._run.scenario) else "current"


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
