"""`stocktwin serve`"""

from pathlib import Path
from typing import Annotated

import typer

from stocktwin.cli import options as o
from stocktwin.cli.session import session


def command(
    folder: Annotated[Path, typer.Argument(help="Where files, orders and edits are kept. It is created if need be.")],
    port: Annotated[int | None, o.flag("8765 by default, if that is free; 0 takes any free one.", "N")] = None,
    host: Annotated[str, o.flag("The address to listen on.", "H")] = "127.0.0.1",
    no_browser: Annotated[bool, o.flag("Do not open the browser.", name="--no-browser")] = False,
    public_url: Annotated[str | None, o.flag("The address of a proxy in front of it.", "URL")] = None,
    pretrained: Annotated[bool, o.flag("Add Chronos-2 to every plan's forecast.", name="--pretrained")] = False,
) -> None:
    """Open the buyer's pages: upload files, plan, edit and approve orders, and record receipts."""
    from stocktwin.web.server import serve

    with session(folder=folder):
        serve(folder, host, port, public_url or "", not no_browser, {"pretrained": pretrained})
