"""Stocktwin: a supply-chain digital twin with an inventory optimizer.

The names in `__all__` are the whole public interface. They load on first use, so that `--help` starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stocktwin.version import __version__ as __version__

if TYPE_CHECKING:
    from stocktwin.importer.importing import import_orders
    from stocktwin.output.report.reports import figures
    from stocktwin.output.saving import write_report
    from stocktwin.planning.advice.result import Plan
    from stocktwin.planning.plan import plan
    from stocktwin.search.cheapest import optimize
    from stocktwin.search.frontier import frontier
    from stocktwin.search.outcomes import Frontier, Optimum
    from stocktwin.search.suggestion import suggest
    from stocktwin.simulation.comparison import Comparison, compare
    from stocktwin.simulation.running import dataset, evaluate, load, simulate
    from stocktwin.simulation.validation import Validation, validate
    from twin.common.errors import InputError, InputWarning
    from twin.engines.ordering import StockState
    from twin.runs.results import Result
    from twin.scenario.model import Scenario

__all__ = [
    "Comparison",
    "Frontier",
    "InputError",
    "InputWarning",
    "Optimum",
    "Plan",
    "Result",
    "Scenario",
    "StockState",
    "Validation",
    "compare",
    "dataset",
    "evaluate",
    "figures",
    "frontier",
    "import_orders",
    "load",
    "optimize",
    "plan",
    "simulate",
    "suggest",
    "validate",
    "write_report",
]

_HOMES = {
    "stocktwin.simulation.comparison": ("Comparison", "compare"),
    "stocktwin.importer.importing": ("import_orders",),
    "stocktwin.output.report.reports": ("figures",),
    "stocktwin.output.saving": ("write_report",),
    "stocktwin.planning.plan": ("plan",),
    "stocktwin.planning.advice.result": ("Plan",),
    "stocktwin.search.cheapest": ("optimize",),
    "stocktwin.search.outcomes": ("Frontier", "Optimum"),
    "stocktwin.search.frontier": ("frontier",),
    "stocktwin.simulation.running": ("dataset", "evaluate", "load", "simulate"),
    "stocktwin.search.suggestion": ("suggest",),
    "stocktwin.simulation.validation": ("Validation", "validate"),
    "twin.engines.ordering": ("StockState",),
    "twin.common.errors": ("InputError", "InputWarning"),
    "twin.runs.results": ("Result",),
    "twin.scenario.model": ("Scenario",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'stocktwin' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
