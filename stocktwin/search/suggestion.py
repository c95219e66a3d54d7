"""The paper's method without a scenario: new policies to try, from a dataset alone."""

import pandas as pd

from optimizer.algorithms import ALGORITHMS
from optimizer.surrogates.forest_search import held_out_r2
from optimizer.surrogates.rounds import Schedule, propose
from stocktwin.search.training import no_feasible_row, poor_fit, training_data
from stocktwin.simulation.coding import coding_of
from twin.common import limits
from twin.common.arguments import require_choice, require_share, require_whole
from twin.common.errors import InputError, warn
from twin.common.workers import Workers
from twin.files.table import Table
from twin.runs.policy_files import PolicySource, check_level_columns, open_policies, split_header, whole_levels
from twin.scenario.schema import LEVELS


def suggest(
    data: PolicySource,
    service: float,
    capacity: int,
    count: int = 20,
    *,
    cost_column: str = "total_cost",
    service_column: str = "service_level",
    algorithm: str = "ede",
    seed: int = 0,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Propose distinct new policies, the best predicted first. `…_sd` is the spread over a forest's trees.

    Nothing is simulated, so none is known to be feasible. `attrs["r2"]` holds the forests' held-out R².
    """
    require_share("--service", service)
    require_whole("--capacity", capacity, 1, limits.QUANTITY)
    require_whole("--count", count, 1, 10_000)
    require_whole("--seed", seed, 0)
    require_choice("--algorithm", algorithm, ALGORITHMS)
    table = open_policies(data)
    columns = _level_columns(table, capacity)
    coding = coding_of(list(columns.values()), [capacity] * len(columns))
    fixes = "Add it, or name yours with --cost-column.", "Add it, or name yours with --service-column."
    known = training_data(table, coding.encode(whole_levels(table, columns)), cost_column, service_column, fixes)
    if problem := no_feasible_row(table.label, known, service):
        raise InputError(problem)
    with Workers(jobs) as workers:
        r2 = held_out_r2(known, seed, workers)
        if problem := poor_fit(r2):
            warn(problem)
        schedule = Schedule(algorithm, ALGORITHMS[algorithm].settings, [count], seed)
        vectors, surrogate = propose(coding.space, service, known, count, schedule, workers)
    if len(vectors) < count:
        warn(f"Only {len(vectors)} policies within the capacity were found that are not yet in the dataset.")
    proposals = pd.DataFrame(coding.decode(vectors), columns=list(columns))
    for name, forest in (("total_cost", surrogate.cost), ("service_level", surrogate.service)):
        proposals[f"predicted_{name}"] = forest.predict(vectors)
        proposals[f"predicted_{name}_sd"] = forest.by_tree(vectors).std(axis=0)
    proposals.attrs["r2"] = r2
    return proposals


def _level_columns(table: Table, capacity: int) -> dict[str, tuple[str, str]]:
    """Header → its owner and field, checked."""
    columns = {header: (split[0].casefold(), split[1]) for header in table.columns if (split := split_header(header))}
    if not columns:
        raise table.header_origin.error("", "has no policy columns. Name them SITE.reorder_point and SITE.order_up_to.")
    owners: dict[str, dict[str, str]] = {}
    for header, (owner, field) in columns.items():
        if owners.setdefault(owner, {}).setdefault(field, header) != header:
            raise table.header_origin.error(header, "is there twice. Remove one column.")
    for headers in owners.values():
        name = next(iter(headers.values())).rpartition(".")[0]
        if set(headers) not in map(set, LEVELS.values()):
            other = "order_up_to" if "reorder_point" in headers else "reorder_point"
            problem = (
                "is one column too many. Remove it or order_quantity."
                if other in headers
                else "missing column. Add it."
            )
            raise table.header_origin.error(f"{name}.{other}", problem)
        if set(headers) == {"order_up_to"}:
            warn(f"{table.label}: has no column {name}.reorder_point, so {name} is taken to use a base-stock policy.")
        check_level_columns(
            table, headers, dict(zip(headers, whole_levels(table, headers.values()).T, strict=True)), capacity
        )
    return columns
