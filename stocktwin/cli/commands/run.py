"""`stocktwin run`"""

from typing import Annotated

from stocktwin.cli import options as o
from stocktwin.cli.session import command_line, session, show, tell


def command(
    scenario: o.Scenario,
    policy: o.Policy = None,
    out: o.OutFolder = None,
    events: Annotated[bool, o.flag("With --out, write the event log too.", name="--events")] = False,
    demand_noise: o.DemandNoise = None,
    engine: o.Engine = "simpy",
    as_json: o.Json = False,
    *,
    running: o.Running,
    reading: o.Reading,
) -> None:
    """Simulate one policy, and show its costs and service."""
    from stocktwin.cli import printing
    from stocktwin.output import saving
    from stocktwin.search.journal import require_no_search
    from stocktwin.simulation.running import load, planned, simulate, with_noise
    from twin.common.errors import InputError

    with session(folder=out, writes=saving.RUN_FILES + saving.EVENT_FILES * events):
        if events and not out:
            raise InputError("--events: the log needs a folder. Add --out DIR.")
        if out:
            require_no_search(out)
        loaded = with_noise(load(scenario), demand_noise)
        plan = planned(loaded, reading.policies(policy) if policy else None)
        result = simulate(
            plan,
            engine=engine,
            **vars(running),
        )
        show(as_json, result.to_dict, lambda: printing.result(result), result.warnings)
        if out:
            tell(saving.save(result, out, command_line(), events=events))
