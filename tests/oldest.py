"""Prints pip constraints that hold each dependency in pyproject.toml at its lower bound, for `make test-oldest`."""

import re
import tomllib
from pathlib import Path


def lowest_versions():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [requirement for extra in project["optional-dependencies"].values() for requirement in extra]
    bounds = (re.match(r"([\w.-]+)[^;]*>=\s*([\w.]+)", one) for one in project["dependencies"] + extras)
    return [f"{bound[1]}=={bound[2]}" for bound in bounds if bound]


if __name__ == "__main__":
    print(*lowest_versions(), sep="\n")
