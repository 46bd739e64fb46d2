"""`factor-workbench serve`: `panel serve` on the installed app, with safe defaults."""

from __future__ import annotations

import argparse
import errno
import os
import socket
import sys
from pathlib import Path

APP = Path(__file__).resolve().parents[1]
USUAL_PORTS = range(5006, 5026)
EXAMPLES = """\
examples:
  factor-workbench serve
  factor-workbench serve model.json --port 8000
  factor-workbench serve --address 0.0.0.0 --origin lecture.example.org:5006 -- --num-procs 4

Whatever follows -- goes to `panel serve`."""


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "serve", help="open the app", description="Serve the app and open it in a browser.", epilog=EXAMPLES
    )
    parser.add_argument("file", metavar="FILE", nargs="?", help="a saved graph to open with; it is never written to")
    parser.add_argument("--port", type=int, metavar="N", help="default: the first free one from 5006")
    parser.add_argument("--address", default="127.0.0.1", help="default: 127.0.0.1, this machine alone")
    parser.add_argument(
        "--origin", metavar="HOST[:PORT]", action="append", default=[], help="a name by which visitors reach the server"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.set_defaults(run=run)


def choose_port(address: str, wanted: int | None) -> int:
    if wanted is not None and not 0 <= wanted < 2**16:
        raise ValueError(f"There is no port {wanted}; choose one from 1024 to 65535.")
    for port in USUAL_PORTS if wanted is None else [wanted]:
        try:
            with socket.create_server(
                (address, port), family=socket.AF_INET6 if ":" in address else socket.AF_INET
            ) as s:
                return s.getsockname()[1]
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise ValueError(f"Cannot listen on {address}, port {port}; check --address and --port.") from None
    raise ValueError(f"Port {port} is in use; choose another with --port.")


def run(arguments: argparse.Namespace) -> None:
    from panel.command import main as panel

    from workbench.files.first_screen import first_screen

    document = [os.path.abspath(arguments.file)] if arguments.file else []
    first_screen(*document)  # A bad file fails here, and not in each visitor's page.
    address = arguments.address
    port = choose_port(address, arguments.port)
    host = "127.0.0.1" if address in ("0.0.0.0", "::") else f"[{address}]" if ":" in address else address
    origins = dict.fromkeys([f"localhost:{port}", f"127.0.0.1:{port}", *arguments.origin])
    if ":" not in host:
        origins[f"{host}:{port}"] = None
    options = [f"--address={address}", f"--port={port}", "--log-level=warning"]
    options += [f"--allow-websocket-origin={origin}" for origin in origins]
    options += [] if arguments.no_browser else ["--show"]
    print(f"Factor Workbench is at http://{host}:{port}/{APP.name} (Ctrl+C stops it).", flush=True)
    # Panel reads sys.argv, whatever it is passed.
    sys.argv = [
        "panel",
        "serve",
        str(APP),
        *options,
        *arguments.for_panel,
        *(["--args", *document] if document else []),
    ]
    panel()
