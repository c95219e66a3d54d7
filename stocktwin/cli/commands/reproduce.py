"""`stocktwin reproduce`"""

from pathlib import Path
from typing import Annotated

from stocktwin.cli import options as o
from stocktwin.cli.session import command_line, session, show, tell


def command(
    out: Annotated[Path, o.flag("The study's folder. The same command resumes it.", "DIR")],
    data: o.Data = None,
    quick: Annotated[bool, o.flag("A reduced run of about a minute.", name="--quick")] = False,
    seed: o.Seed = 0,
    jobs: o.Jobs = None,
    as_json: o.Json = False,
    *,
    reading: o.Reading,
) -> None:
    """Regenerate the tables and figures of Liu and Nishi (2023)."""
    from stocktwin.cli import printing
    from stocktwin.study.reproduction import FULL, QUICK, STUDY_FILES, reproduce
    from twin.runs.results import records

    with session(folder=out, writes=STUDY_FILES):
        table = reading.policies(data) if data else None
        findings = reproduce(out, table, QUICK if quick else FULL, seed, jobs, command_line())
        show(as_json, lambda: {"findings": records(findings)}, lambda: printing.table(findings))
        tell(f"Wrote {out / 'report.html'} and a CSV file for each table.")
