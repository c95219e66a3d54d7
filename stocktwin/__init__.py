"""Stocktwin: a supply-chain digital twin with an inventory optimizer.

The names in `__all__` are the whole public interface. They load on first use, so that `--help` starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stocktwin.comparison import Comparison, compare
    from stocktwin.importer.importing import import_orders
    from stocktwin.report.reports import figures, write_report
    from stocktwin.search.optimizing import optimize
    from stocktwin.search.optimum import Frontier, Optimum
    from stocktwin.search.trade_off import frontier
    from stocktwin.simulation import dataset, evaluate, load, simulate
    from stocktwin.suggestion import suggest
    from stocktwin.validation import Validation, validate
    from twin.engines.ordering import StockState
    from twin.errors import InputError, InputWarning
    from twin.results import Result
    from twin.scenario.model import Scenario

__version__ = "0.1.0"
__all__ = [
    "Comparison",
    "Frontier",
    "InputError",
    "InputWarning",
    "Optimum",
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
    "simulate",
    "suggest",
    "validate",
    "write_report",
]

_HOMES = {
    "stocktwin.comparison": ("Comparison", "compare"),
    "stocktwin.importer.importing": ("import_orders",),
    "stocktwin.report.reports": ("figures", "write_report"),
    "stocktwin.search.optimizing": ("optimize",),
    "stocktwin.search.optimum": ("Frontier", "Optimum"),
    "stocktwin.search.trade_off": ("frontier",),
    "stocktwin.simulation": ("dataset", "evaluate", "load", "simulate"),
    "stocktwin.suggestion": ("suggest",),
    "stocktwin.validation": ("Validation", "validate"),
    "twin.engines.ordering": ("StockState",),
    "twin.errors": ("InputError", "InputWarning"),
    "twin.results": ("Result",),
    "twin.scenario.model": ("Scenario",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'stocktwin' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
