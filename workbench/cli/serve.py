"""`factor-workbench serve`: `panel serve` on the installed app, with safe defaults."""

from __future__ import annotations

import argparse
import errno
import os
import socket
import sys
import threading
import webbrowser
from pathlib import Path

from workbench import limits
from workbench.cli.addresses import Site

APP = Path(__file__).resolve().parents[1]
USUAL_PORTS = range(5006, 5026)
EXAMPLES = """\
examples:
  factor-workbench serve
  factor-workbench serve model.json --port 8000
  factor-workbench serve --address 0.0.0.0 -- --num-procs 2"""


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "serve",
        help="open the app",
        description="Serve the app, from any folder, and open a browser.\nWhatever follows `--` goes to `panel serve`.",
        epilog=EXAMPLES,
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        help="the graph or BIF file that visitors start with (default: XOR). It is read once and never written to",
    )
    parser.add_argument("--port", type=int, metavar="N", help="the port (default: the first free one from 5006)")
    parser.add_argument(
        "--address", default="127.0.0.1", help="where to listen (default: 127.0.0.1); 0.0.0.0 admits other machines"
    )
    parser.add_argument(
        "--origin",
        metavar="HOST[:PORT]",
        action="append",
        default=[],
        help="a name by which visitors reach the server; repeat it for each",
    )
    parser.add_argument("--prefix", metavar="PATH", default="", help="serve the app at /PATH/workbench")
    parser.add_argument(
        "--max-visitors", type=int, metavar="N", help=f"pages that may be open at once (default: {limits.VISITORS})"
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


def _settings(arguments: argparse.Namespace) -> argparse.Namespace:
    """The options that decide the app's address. Those after -- win, as they do in `panel serve`."""
    parser = argparse.ArgumentParser(add_help=False, exit_on_error=False)
    parser.add_argument("--address", default=arguments.address)
    parser.add_argument("--port", type=int, default=arguments.port)
    parser.add_argument("--prefix", default=arguments.prefix)
    parser.add_argument("--num-procs", type=int, default=1)
    parser.add_argument("--ssl-certfile", default=os.environ.get("BOKEH_SSL_CERTFILE"))
    try:
        return parser.parse_known_args(arguments.for_panel)[0]
    except argparse.ArgumentError as error:
        raise ValueError(f"After --, {error}; see `panel serve --help`.") from None


def _announce(site: Site, open_browser: bool) -> None:
    print(f"Factor Workbench is at {site.own_url} (Ctrl+C stops it).", flush=True)
    if site.visitor_urls:
        print(f"Visitors open {' or '.join(site.visitor_urls)}", flush=True)
    if open_browser:
        # Some browsers' commands do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=(site.own_url, 2), daemon=True).start()


def run(arguments: argparse.Namespace) -> None:
    from panel.command import main as panel
    from threadpoolctl import threadpool_limits

    from workbench.app import memory, visitors, workers
    from workbench.files.first_screen import first_screen

    if arguments.max_visitors is not None:
        if arguments.max_visitors < 1:
            raise ValueError(f"--max-visitors is {arguments.max_visitors}; give 1 or more.")
        os.environ[visitors.LIMIT_VARIABLE] = str(arguments.max_visitors)
    visitors.visitor_limit()
    document = [os.path.abspath(arguments.file)] if arguments.file else []
    first_screen(*document)  # A bad file fails here, and not in each visitor's page.
    settings = _settings(arguments)
    one_process = []
    if settings.num_procs != 1 and not hasattr(os, "fork"):
        print("--num-procs needs fork, which this system lacks. Serving with one process.", file=sys.stderr)
        one_process = ["--num-procs=1"]  # The last one given wins.
    path = "/".join(["", *filter(None, [settings.prefix.strip("/")]), APP.name])
    port = choose_port(settings.address, settings.port)
    site = Site(settings.address, port, path, arguments.origin, secure=bool(settings.ssl_certfile))
    if site.visitor_urls or settings.num_procs != 1:
        print("Preparing the lessons for a class…", flush=True)
        memory.share_one_heap()  # Before the lessons' threads, whose heaps would outlast them.
        with threadpool_limits(1):
            workers.prepare_lessons()
    workers.WHEN_LISTENING.append(lambda: _announce(site, not arguments.no_browser))
    origins = [f"--allow-websocket-origin={origin}" for origin in site.allowed_origins]
    options = [f"--address={site.address}", f"--prefix={settings.prefix}", "--log-level=warning", *origins]
    options += [*arguments.for_panel, *one_process, f"--port={port}", *(["--args", *document] if document else [])]
    # Panel reads sys.argv, whatever it is passed.
    sys.argv = ["panel", "serve", str(APP), *options]
    panel()
