"""What a search did, in words, the same in the terminal and the report."""

from stocktwin.search.outcomes import Backtest, Frontier, Optimum
from stocktwin.words.phrases import money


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
