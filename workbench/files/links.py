"""A graph as the text after `#graph=` in a URL: `1.`, then its document, zlib-compressed, in URL-safe base64.

The base64 has no padding. Some mail and chat programs cut long links short, so such a link is reported as cut, and part
of a graph is never opened.
"""

from __future__ import annotations

import base64
import binascii
import re
import zlib
from urllib.parse import unquote

from core import Graph, GraphError
from core.document import dumps, loads

VERSION = 1
CHARACTERS = 16_000
"""Characters in a link."""
DOCUMENT_BYTES = 2**20
"""The graph that a link unfolds to."""

_ASK_AGAIN = "Ask for it again, or for the file."
_SEND_A_FILE = "Download it and send the file instead."


def write_link(graph: Graph) -> str:
    # A number takes three bytes at the least, so a large table is refused without being written out.
    numbers = sum(data.values.size for data in graph.data.values() if data.grid is None)
    document = dumps(graph).encode() if 3 * numbers <= DOCUMENT_BYTES else None
    if document is None or len(document) > DOCUMENT_BYTES:
        raise GraphError(
            f"This graph is too large for a link: its document is over {DOCUMENT_BYTES >> 20} MiB. {_SEND_A_FILE}"
        )
    link = f"{VERSION}.{base64.urlsafe_b64encode(zlib.compress(document, 9)).decode().rstrip('=')}"
    if len(link) > CHARACTERS:
        raise GraphError(
            f"This graph is too large for a link: it needs {len(link):,} characters, and a link holds "
            f"{CHARACTERS:,}. {_SEND_A_FILE}"
        )
    return link


def read_link(link: str) -> Graph:
    """Line breaks from a mail program and punctuation from the sentence around the link do no harm."""
    link = "".join(unquote(link[: 4 * CHARACTERS]).split()).rstrip(".,;:!?)]>\"'=")
    if len(link) > CHARACTERS:
        raise GraphError(f"The link is longer than the {CHARACTERS:,} characters that one may hold. {_ASK_AGAIN}")
    parts = re.fullmatch(r"([1-9][0-9]{0,8})\.(.*)", link)
    if parts is None:
        raise GraphError(f"The link is damaged at its start, where its version should be. {_ASK_AGAIN}")
    if int(parts[1]) > VERSION:
        raise GraphError(
            f"The link's version is {parts[1]}, and this Factor Workbench reads up to {VERSION}. Upgrade to open it."
        )
    if stray := re.search(r"[^A-Za-z0-9_-]", parts[2]):
        raise GraphError(
            f"The link is damaged at character {parts.start(2) + stray.end():,} of its graph. {_ASK_AGAIN}"
        )
    return loads(_inflate(parts[2]))


def _inflate(text: str) -> bytes:
    cut_short = GraphError(f"The link is cut short. Check that all of it was copied. {_ASK_AGAIN}")
    inflater = zlib.decompressobj()
    try:
        document = inflater.decompress(base64.urlsafe_b64decode(text + "=="), DOCUMENT_BYTES + 1)
    except binascii.Error:
        raise cut_short from None
    except zlib.error:
        raise GraphError(f"The link is damaged: some of its characters were changed. {_ASK_AGAIN}") from None
    if len(document) > DOCUMENT_BYTES:
        raise GraphError(f"The link unfolds to more than the {DOCUMENT_BYTES >> 20} MiB that one may. {_ASK_AGAIN}")
    if not inflater.eof:
        raise cut_short
    return document
