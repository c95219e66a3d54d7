"""`stocktwin dataset`"""

from typing import Annotated

from stocktwin.cli import options as o
from stocktwin.cli.session import session, show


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
    from stocktwin.simulation.running import dataset, load
    from stocktwin.words.cautions import about_scenario
    from twin.files.writing import write_csv

    with session(file=out):
        loaded = load(scenario)
        table = dataset(
            loaded,
            samples,
            engine=engine,
            **vars(running),
        )
        write_csv(out, table)
        low, high = float(table["service_level"].min()), float(table["service_level"].max())
        show(
            as_json,
            lambda: {"samples": len(table), "out": str(out), "service_levels": [low, high]},
            lambda: print(
                f"Wrote {len(table):,} policies to {out}. Their service levels run from {low:.2%} to {high:.2%}."
            ),
            about_scenario(loaded),
        )
