"""The size of a node and the places of its ports, however it is turned."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import cast

from core.graph import Node, Word
from core.letters import KINDS, LinearMap, PortSpec
from core.words import ports_of
from layouts.notation import style
from layouts.notation.elements import Scene, ScenePort, Shape
from layouts.notation.geometry import SIDES, Box, stepped, turned_point, turned_side


@dataclass(frozen=True)
class Outline:
    """A node centred on the origin."""

    shape: Shape
    symbol: str
    width: float
    height: float
    ports: tuple[ScenePort, ...]
    inside: Scene | None = None

    @cached_property
    def port(self) -> Mapping[str, ScenePort]:
        return {port.name: port for port in self.ports}

    @cached_property
    def box(self) -> Box:
        return Box.around(0, 0, self.width, self.height)


OutlineOf = Callable[[Node, Mapping[str, Word]], Outline]
"""Measures a node. An expanded word's size depends on a layout of its inside, so layout code is given this function."""


def collapsed_outline(node: Node, words: Mapping[str, Word]) -> Outline:
    """The outline of a node, with a word shown collapsed."""
    if node.kind != "word" and node.kind in KINDS:
        return _letter_outline(node.kind, node.rotation % 4, node.mirrored)
    word = words.get(node.word)
    if word is None:
        return _outline("word", "?", (), 0, False)
    symbol = style.shortened(word.symbol or word.name)
    return _outline("word", symbol, tuple(ports_of(node, words)), node.rotation % 4, node.mirrored)


@lru_cache(maxsize=256)
def _letter_outline(kind: str, rotation: int, mirrored: bool) -> Outline:
    shape = cast(Shape, kind if kind in style.SIZES else "factor")
    symbol = "1" if kind == "unity" else "" if kind in style.TERMINATIONS else KINDS[kind].symbol
    outline = _outline(shape, symbol, tuple(KINDS[kind].ports), rotation, mirrored)
    if not isinstance(letter := KINDS[kind], LinearMap):
        return outline
    return replace(outline, ports=tuple(replace(port, arrow=port.name == letter.output) for port in outline.ports))


@lru_cache(maxsize=1024)
def _outline(shape: Shape, symbol: str, specs: tuple[PortSpec, ...], rotation: int, mirrored: bool) -> Outline:
    on_side = {side: [spec.name for spec in specs if spec.side == side] for side in SIDES}
    count = {turned_side(side, rotation, mirrored): len(names) for side, names in on_side.items()}
    width = style.SIZES[shape] + style.PORT_PITCH * (max(count["north"], count["south"], 1) - 1)
    height = style.SIZES[shape] + style.PORT_PITCH * (max(count["west"], count["east"], 1) - 1)
    if shape == "word":
        width = max(width, style.text_size(symbol, style.SYMBOL_SIZE)[0] + 16)
    ports = []
    for spec in specs:
        row = on_side[spec.side]
        along = (row.index(spec.name) - (len(row) - 1) / 2) * style.PORT_PITCH
        offset = turned_point((0, along) if spec.side in ("west", "east") else (along, 0), rotation, mirrored)
        side = turned_side(spec.side, rotation, mirrored)
        dx, dy = stepped(offset, side, (width if side in ("west", "east") else height) / 2)
        ports.append(
            ScenePort(spec.name, spec.symbol, side, dx, dy, spec.marker, spec.line, spec.family, optional=spec.optional)
        )
    return Outline(shape, symbol, width, height, tuple(ports))
