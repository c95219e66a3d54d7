"""`stocktwin dataset`"""

from typing import Annotated

from stocktwin.cli import options as o
from stocktwin.cli.session import print_json, session


def command(
    scenario: o.Scenario,
    samples: Annotated[int, o.flag("How many policies to simulate.", "N")],
    out: o.OutFile,
    engine: o.Engine = "compiled",
    as_json: o.Json = False,
    *,
    running: o.Running,
) -> None:
    """Simulate a space-filling sample of policies, as training data."""
    from stocktwin.simulation.running import dataset
    from twin.files.writing import write_csv

    with session(file=out):
        table = dataset(
            scenario,
            samples,
            engine=engine,
            **vars(running),
        )
        write_csv(out, table)
        low, high = float(table["service_level"].min()), float(table["service_level"].max())
        if as_json:
            print_json({"samples": len(table), "out": str(out), "service_levels": [low, high]})
        else:
            print(f"Wrote {len(table):,} policies to {out}. Their service levels run from {low:.2%} to {high:.2%}.")
