"""Numbers and distributions written as text, such as `normal(70, 7)`. The text is parsed, never evaluated."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.common.arrays import Floats
from twin.common.errors import suggestion

PARAMETERS = {  # by the names of NumPy's methods
    "normal": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "gamma": ("mean", "sd"),
    "negative_binomial": ("mean", "sd"),
    "poisson": ("mean",),
    "exponential": ("mean",),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
}


@dataclass(frozen=True)
class Distribution:
    kind: str  # a key of PARAMETERS, or "fixed"
    parameters: tuple[float, ...]

    @property
    def is_random(self) -> bool:
        if self.kind in ("normal", "lognormal", "gamma"):
            return self.parameters[1] > 0
        if self.kind in ("uniform", "triangular"):
            return self.parameters[0] < self.parameters[-1]
        return self.kind != "fixed"

    @property
    def mean(self) -> float:
        if self.kind in ("uniform", "triangular"):
            return sum(self.parameters) / len(self.parameters)
        return self.parameters[0]

    @property
    def sd(self) -> float:
        match self.kind, self.parameters:
            case "fixed", _:
                return 0.0
            case "poisson", (mean,):
                return math.sqrt(mean)
            case "uniform", (low, high):
                return (high - low) / math.sqrt(12)
            case "triangular", (low, mode, high):
                return math.sqrt(((high - low) ** 2 + (mode - low) ** 2 + (high - mode) ** 2) / 36)
        return self.parameters[-1]

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        """Draw `size` values. A longer draw from the same stream begins with the same values."""
        if not self.is_random:
            return np.full(size, self.mean)
        return np.asarray(getattr(rng, self.kind)(*self._numpy_parameters, size), float)

    @cached_property
    def _numpy_parameters(self) -> tuple[float, ...]:
        mean, sd = self.mean, self.sd
        match self.kind:
            case "lognormal":
                variance = math.log1p((sd / mean) ** 2)
                return math.log(mean) - variance / 2, math.sqrt(variance)
            case "gamma":
                return (mean / sd) ** 2, sd**2 / mean
            case "negative_binomial":
                return mean**2 / (sd**2 - mean), mean / sd**2
        return self.parameters

    def written(self) -> str | float:
        """As a scenario file holds it."""
        if self.kind == "fixed":
            return self.mean
        return f"{self.kind}({', '.join(repr(value).removesuffix('.0') for value in self.parameters)})"


def fixed(value: float) -> Distribution:
    return Distribution("fixed", (float(value),))


def parse_distribution(value: object, most: float) -> Distribution:
    """Raises ValueError with the problem and the fix."""
    if isinstance(value, Distribution):
        return value
    match = re.fullmatch(r"\s*([A-Za-z][A-Za-z _-]*)\(([^()]*)\)\s*", str(value))
    if not match:
        return fixed(_number(str(value), most, "Write a number, or a distribution such as normal(70, 7)."))
    kind = re.sub(r"[ -]", "_", match[1].strip().lower())
    if kind not in PARAMETERS:
        raise ValueError(f"'{kind}' is no known distribution. {suggestion(kind, PARAMETERS)}")
    # Those who write decimal commas separate arguments by semicolons.
    texts = match[2].replace(",", ".").split(";") if ";" in match[2] else match[2].split(",")
    fix = f"Write {kind}({', '.join(PARAMETERS[kind])}), with numbers."
    if len(texts) != len(PARAMETERS[kind]):
        raise ValueError(f"'{value}' has the wrong number of parameters. {fix}")
    distribution = Distribution(kind, tuple(_number(text, most, fix) for text in texts))
    if requirement := _unmet_requirement(distribution):
        raise ValueError(f"'{value}' is impossible. Make {requirement}.")
    return distribution


def _number(text: str, most: float, fix: str) -> float:
    try:
        number = float(text)
    except ValueError:
        raise ValueError(f"'{text.strip()}' is not a number. {fix}") from None
    if not 0 <= number <= most:
        raise ValueError(f"{text.strip()} is out of range. Use a number from 0 to {most:,}.")
    return number


def _unmet_requirement(distribution: Distribution) -> str | None:
    kind, parameters = distribution.kind, distribution.parameters
    if kind in ("uniform", "triangular"):
        return None if list(parameters) == sorted(parameters) else " ≤ ".join(PARAMETERS[kind])
    mean, sd = distribution.mean, distribution.sd
    if kind == "normal":
        return None
    if mean < 1e-12:
        return "the mean above 0"
    if sd > 1000 * max(mean, math.sqrt(mean)) or 0 < sd < 1e-9 * mean:
        return "the sd between a billionth of the mean and 1,000 times the mean"
    if kind == "negative_binomial" and sd**2 <= mean:
        return "sd² greater than the mean, or use poisson(mean)"
    return None
