"""Building HTML in which a plain string is always text."""

from __future__ import annotations

import base64
from collections.abc import Iterable
from html import escape
from urllib.parse import quote

from layouts.notation.style import visible

_VOID = {"img", "input"}


class Markup(str):
    """HTML that needs no escaping."""


def joined(children: Iterable[object]) -> Markup:
    return Markup("".join(c if isinstance(c, Markup) else escape(visible(str(c))) for c in children if c))


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """`class_` is written class and `data_x` data-x. An empty child, and an attribute of None or False, is left out."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(visible(str(value)))}"'
        for key, value in attributes.items()
        if value is not None and value is not False
    )
    return Markup(f"<{name}{written}>" + ("" if name in _VOID else f"{joined(children)}</{name}>"))


def png_url(image: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(image).decode()}"


def svg_url(image: bytes) -> str:
    """Unlike base64, this still compresses well."""
    return "data:image/svg+xml," + quote(b" ".join(image.split()), safe=" /=:;,()")
