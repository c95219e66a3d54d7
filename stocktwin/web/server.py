"""Serving a folder until Ctrl-C."""

import logging
import signal
import socket
import sys
import tempfile
import threading
import warnings
import webbrowser
from contextlib import closing
from pathlib import Path
from urllib.parse import urlsplit

from waitress import create_server

from stocktwin.web.app import MOST_BYTES, application
from stocktwin.web.choices import Options
from stocktwin.web.context import Served
from stocktwin.web.guards import EVERYWHERE, Guards
from stocktwin.web.store.folder import opened
from stocktwin.web.work.runner import Runner
from twin.common.errors import InputError, InputWarning

USUAL_PORT = 8765


def serve(root: Path, host: str, port: int | None, public_url: str, opens_browser: bool, always: Options) -> None:
    """`always` are keywords for every plan."""
    origin = _origin(public_url)
    with opened(root) as folder, _listening(host, port) as listener, closing(Runner(folder, always)) as runner:
        tempfile.tempdir = str(folder.scratch)
        warnings.simplefilter("ignore", InputWarning)  # the pages show them
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        app = application(Served(folder, runner), Guards(token := folder.token(), host, origin))
        # Up to twice the limit, the application itself says what the limit is.
        sizes = {"max_request_body_size": 2 * MOST_BYTES, "inbuf_overflow": 2**24, "outbuf_overflow": 2**26}
        server = create_server(app, sockets=[listener], threads=8, ident="Stocktwin", channel_timeout=600, **sizes)
        name = (
            "127.0.0.1"
            if host == EVERYWHERE[0]
            else "[::1]"
            if host == EVERYWHERE[1]
            else f"[{host}]"
            if ":" in host
            else host
        )
        print(address := f"http://{name}:{listener.getsockname()[1]}/?token={token}", flush=True)
        shared = f"Others use {origin}/?token={token}\n" * bool(origin)
        print(f"{shared}Serving {root}. Whoever has that address can order. Ctrl-C stops it.", file=sys.stderr)
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
        server.run()


def _origin(url: str) -> str:
    parts = urlsplit(url.lower())
    if url and (parts.scheme not in ("http", "https") or not parts.hostname or parts.path.strip("/")):
        raise InputError(f"--public-url: '{url}' does not fit. Write it as https://stock.example.com, without a path.")
    return url and f"{parts.scheme}://{parts.netloc}".removesuffix(":443" if parts.scheme == "https" else ":80")


def _listening(host: str, port: int | None) -> socket.socket:
    """Without a port: the usual one, or else any that is free."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, USUAL_PORT if port is None else port), family=family)
    except (OSError, OverflowError) as error:
        if port is None:
            return _listening(host, 0)
        raise InputError(f"Cannot listen on {host}, port {port} ({error}). Give another --port or --host.") from None
