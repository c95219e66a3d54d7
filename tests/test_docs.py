"""The manual's examples run, and its links and its reference stay true."""

import re
import shlex

import pytest

from tests.support import ROOT, RUNS_SLOW_TESTS, cli
from twin.scenario.loading import bundled_names
from twin.scenario.schema import TABLES, Settings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = ("optimization.md", "paper.md")
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    if page.name in SLOW and not RUNS_SLOW_TESTS:
        pytest.skip("slow; set STOCKTWIN_SLOW=1")
    monkeypatch.chdir(tmp_path)
    names = {}
    for file, language, text in BLOCK.findall(page.read_text()):
        if file:
            (tmp_path / file).write_text(text)
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            for line in re.findall(r"^stocktwin (?!serve)(.*)", text, re.MULTILINE):
                cli(*shlex.split(line, comments=True))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_reference_names_every_field_and_bundled_scenario():
    text = (ROOT / "docs" / "scenarios.md").read_text()
    names = [
        *bundled_names(),
        *TABLES,
        *Settings.headers(),
        *(name for row in TABLES.values() for name in row.headers()),
    ]
    assert [name for name in names if f"`{name}`" not in text] == []
