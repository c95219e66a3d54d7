"""What the user asks of a search."""

from dataclasses import dataclass

from optimizer.algorithms import ALGORITHMS
from twin.common import limits
from twin.common.arguments import require_choice, require_whole
from twin.network.model import Network
from twin.runs.accounting import RATIOS, Goal, serving_sites
from twin.runs.evaluation import ENGINES

METHODS = ("auto", "offline", "online", "direct", "exact")


@dataclass(frozen=True)
class Request:
    """None leaves a choice to the method."""

    service: float  # 0 asks for the lowest cost, whatever the service
    method: str = "auto"
    budget: int | None = None
    objective: str = "cost"
    metric: str = "service_level"
    per_site: bool = False
    engine: str = "compiled"
    seed: int = 0
    replications: int | None = None
    algorithm: str | None = None
    samples: int | None = None
    rounds: int | None = None
    runs: int | None = None
    generations: int | None = None
    whole_forests: bool = False
    keep_horizon: bool = False

    def __post_init__(self) -> None:
        require_choice("--method", self.method, METHODS)
        require_choice("--objective", self.objective, ("cost", "profit"))
        require_choice("--metric", self.metric, RATIOS)
        require_choice("--engine", self.engine, ENGINES)
        require_choice("--algorithm", self.algorithm or "ede", ALGORITHMS)
        require_whole("--seed", self.seed, 0)
        for name in ("budget", "replications", "samples", "rounds", "runs", "generations"):
            if getattr(self, name) is not None:
                require_whole(f"--{name}", getattr(self, name), 1, 10**15 if name == "budget" else limits.REPLICATIONS)

    @property
    def forest_options(self) -> list[str]:
        """The flags given that only the offline and online methods use."""
        names = ("algorithm", "samples", "rounds", "runs", "generations", "whole_forests")
        return [f"--{name.replace('_', '-')}" for name in names if getattr(self, name)]

    def goal(self, network: Network) -> Goal:
        return Goal(self.objective, self.metric, serving_sites(network) if self.per_site else ())
