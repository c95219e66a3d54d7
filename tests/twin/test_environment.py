"""Stocktwin gets along with its surroundings: narrow terminals, read-only folders, and the caller's own joblib."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest
import xlsxwriter

from stocktwin.cli import app
from tests.oldest import lowest_versions
from tests.support import ROOT, STOCKTWIN
from twin.common.workers import Workers


def printed(command, folder=ROOT, **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(command, cwd=folder, env=inherited | variables, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode("latin-1")


@pytest.mark.parametrize("encoding", ["cp850", "ascii"])
@pytest.mark.parametrize("command", [command.name for command in app.registered_commands])
def test_help_prints_in_any_encoding(command, encoding):
    text = printed([*STOCKTWIN, command, "--help"], PYTHONIOENCODING=encoding)
    assert text.startswith(f"Usage: stocktwin {command}") and text.isascii()


def test_kernels_compile_where_no_cache_can_be_written(tmp_path):
    """A file in each folder's place stops root too, which modes would not."""
    for package in ("twin", "optimizer"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    for blocked in ("twin/engines/__pycache__", "optimizer/surrogates/__pycache__", "home"):
        (tmp_path / blocked).touch()
    program = """
import numpy, twin.engines.compiled
from optimizer.surrogates.forest import _add_up
_add_up(numpy.full((2, 2), 1.5), total := numpy.zeros(2))
print(total, _add_up.stats.cache_path)
"""
    home = str(tmp_path / "home")
    assert printed([sys.executable, "-c", program], tmp_path, HOME=home, XDG_CACHE_HOME=home).strip() == "[3. 3.] None"


def test_the_callers_joblib_works_before_and_after_ours():
    program = """
import joblib
from twin.common.workers import Workers
for _ in range(2):
    with Workers(2) as workers:
        print(*workers.map(abs, [(-1,), (-2,)], in_python=True))
    print(*joblib.Parallel(2)(joblib.delayed(abs)(number) for number in (-3, -4)))
"""
    assert printed([sys.executable, "-c", program]).split() == ["1", "2", "3", "4"] * 2


def worker_ids():
    with Workers(2) as workers:
        return set(workers.map(os.getpid, [()] * 8, in_python=True))


def test_workers_are_reused_until_a_call_fails():
    reused = set().union(*(worker_ids() for _ in range(4)))
    assert len(reused) <= 2 and os.getpid() not in reused
    with pytest.raises(ValueError, match="invalid literal"), Workers(2) as workers:
        list(workers.map(int, [("x",)] * 2, in_python=True))
    assert not worker_ids() & reused


def test_a_cell_in_the_far_corner_is_refused_without_aborting(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "Date")
        sheet.write("XFD1048576", "stray")
    command = [*STOCKTWIN, "import", tmp_path / "far.xlsx", "--out", tmp_path / "out"]
    assert subprocess.run(command, cwd=ROOT, capture_output=True).returncode == 2


def test_every_dependency_has_a_lower_bound_to_test():
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    assert {one.replace(">=", "==") for one in dependencies} <= set(lowest_versions())
