"""The size of a node and the places of its ports, however it is turned."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Protocol, cast

from core.graph import Node, Port, Side, Word
from core.letters import KINDS, Letter, LinearMap, PortSpec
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
    hidden: tuple[ScenePort, ...] = ()
    """The further spare ports of a table. They are not drawn, but `port` has them."""

    @cached_property
    def port(self) -> Mapping[str, ScenePort]:
        return {port.name: port for port in (*self.ports, *self.hidden)}

    @cached_property
    def box(self) -> Box:
        return Box.around(0, 0, self.width, self.height)


class OutlineOf(Protocol):
    """Measures a node. An expanded word's size depends on a layout of its inside, so layout code is given this."""

    def __call__(self, node: Node, words: Mapping[str, Word], wired: Collection[Port] = ()) -> Outline: ...


def collapsed_outline(node: Node, words: Mapping[str, Word], wired: Collection[Port] = ()) -> Outline:
    """The outline of a node, with a word shown collapsed. A table shows its `wired` ports and one spare."""
    if isinstance(letter := KINDS.get(node.kind), Letter) and letter.has_table:
        used = frozenset(spec.name for spec in letter.ports if not spec.optional or Port(node.id, spec.name) in wired)
        return _table_outline(node.kind, used, node.rotation % 4, node.mirrored)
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
def _table_outline(kind: str, used: frozenset[str], rotation: int, mirrored: bool) -> Outline:
    """Each side fills from its middle outwards, so a new wire seldom moves another. Only wires make the box grow."""
    specs, size = KINDS[kind].ports, style.SIZES["factor"]
    along = {}
    for side in SIDES:
        names = sorted((spec.name for spec in specs if spec.side == side), key=lambda name: name not in used)
        centring = 0.5 * (len(used.intersection(names)) == 4)
        for rank, name in enumerate(names):
            along[name] = ((rank + 1) // 2 * (-1) ** (rank + 1) - centring) * style.TABLE_PORT_PITCH
    half = {True: size / 2, False: size / 2}  # By whether it is measured along the west and east sides.
    for spec in specs:
        if spec.name in used:
            upright = spec.side in ("west", "east")
            half[upright] = max(half[upright], abs(along[spec.name]) + style.TABLE_PORT_PITCH / 2)
    ports = []
    for spec in specs:
        upright = spec.side in ("west", "east")
        reach = half[upright] - style.MARKER_RADIUS
        offset = min(max(along[spec.name], -reach), reach)
        point = stepped((0, offset) if upright else (offset, 0), spec.side, half[not upright])
        ports.append(_port(spec, turned_side(spec.side, rotation, mirrored), *turned_point(point, rotation, mirrored)))
    shown = {*used, *[spec.name for spec in specs if spec.name not in used][:1]}
    width, height = 2 * half[rotation % 2 == 1], 2 * half[rotation % 2 == 0]
    drawn, hidden = (tuple(port for port in ports if (port.name in shown) == wanted) for wanted in (True, False))
    return Outline("factor", KINDS[kind].symbol, width, height, drawn, hidden=hidden)


def _port(spec: PortSpec, side: Side, dx: float, dy: float) -> ScenePort:
    return ScenePort(spec.name, spec.symbol, side, dx, dy, spec.marker, spec.line, spec.family, optional=spec.optional)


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
        ports.append(_port(spec, side, dx, dy))
    return Outline(shape, symbol, width, height, tuple(ports))
