"""`stocktwin import`"""

from pathlib import Path
from typing import Annotated

from stocktwin.cli import options as o
from stocktwin.cli.import_options import Importing, SalesFiles
from stocktwin.cli.session import session, show


def command(
    sales: SalesFiles,
    out: Annotated[Path, o.flag("The folder to write the scenario to.", "DIR")],
    force: o.Force = False,
    as_json: o.Json = False,
    *,
    importing: Importing,
    reading: o.Reading,
) -> None:
    """Turn sales, or an anyLogistix workbook, into a scenario."""
    from stocktwin.cli import printing
    from stocktwin.importer.importing import import_orders
    from stocktwin.search.journal import require_no_study
    from twin.files.staging import all_or_nothing

    with session(folder=out):
        require_no_study(out)
        with all_or_nothing(out):
            summary = import_orders(sales, out, force=force, **importing.options(), **vars(reading))
        show(as_json, lambda: summary, lambda: printing.imported(summary, out))
