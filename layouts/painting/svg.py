"""A scene as a self-contained SVG picture."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape
from xml.etree import ElementTree

from core.graph import Graph, Point
from layouts.notation import style
from layouts.notation.elements import Label, Line, SceneNode, ScenePort
from layouts.notation.geometry import OUTWARD, Box, turns_from_east
from layouts.notation.style import INK, OBSERVED, PAPER, PLATE
from layouts.painting.fonts import FAMILIES, gamma_faces, notation_faces
from layouts.scene import build_figure

_MARGIN = 12


def to_svg(graph: Graph, fonts: bool = True) -> str:
    """Draw the graph as SVG.

    The picture is in the canvas's notation.

    It need not be proper or placed.

    With `fonts`, it carries the characters that it uses. A thumbnail is quicker and smaller without.
    """
    scene = build_figure(graph)
    page = scene.bounds.grown(_MARGIN)
    size = f'width="{_n(page.width)}" height="{_n(page.height)}"'
    view = " ".join(map(_n, (page.left, page.top, page.width, page.height)))
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="{view}" role="img" fill="none" stroke="{INK}" '
        f'stroke-width="{style.STROKE}" font-family="{FAMILIES}, {style.FONT}" text-anchor="middle" '
        'xml:space="preserve">',
        f"<title>{_plain(scene.title or 'Factor graph')}</title>",
        _rectangle(page, f'fill="{PAPER}" stroke="none"'),
    ]
    for plate in scene.plates:
        lines.append(_rectangle(plate.box, f'rx="8" stroke="{PLATE}" stroke-width="1"'))
        lines.append(_label(plate.label, PLATE, italic=False))
    lines += (_polyline(points, line) for points, line in scene.loose_leads)
    lines += (_polyline(edge.points, edge.line) for edge in scene.edges)
    unused = scene.unused_ports
    for node in scene.nodes:
        lines += _node(node, [port for port in node.ports if (node.id, port.name) not in unused])
    lines += (_label(part.label, INK) for parts in (scene.nodes, scene.edges) for part in parts if part.label)
    lines += (_text(note.text, note.box.left, note.y, note.size, INK, False, "start") for note in scene.notes)
    lines.append("</svg>\n")
    if faces := "".join(_font_faces("".join(lines), fonts)):
        lines.insert(2, f"<style>{faces}</style>")
    return "\n".join(lines)


def _font_faces(picture: str, fonts: bool) -> Iterator[str]:
    texts = {"normal": "", "italic": ""}
    for element in ElementTree.fromstring(picture).iterfind("{*}text"):
        texts[element.get("font-style", "normal")] += element.text or ""
    if any("γ" in text for text in texts.values()):
        yield from gamma_faces()
    if fonts:
        for slant, text in texts.items():
            yield from notation_faces(text, slant)


def _node(node: SceneNode, ports: Sequence[ScenePort]) -> Iterator[str]:
    if node.shape == "frame":
        yield _rectangle(node.box, 'rx="8" stroke-width="1.1" stroke-dasharray="5 4"')
        x = node.box.left + 4 + style.text_size(node.symbol, style.PLATE_LABEL_SIZE)[0] / 2
        yield _text(node.symbol, x, node.box.top + 11, style.PLATE_LABEL_SIZE, PLATE, italic=True)
        return
    yield from (_marker(node, port) for port in ports if port.marker != "none")
    turn = ""
    for port in (port for port in ports if port.arrow):
        turn = f" rotate({90 * turns_from_east(port.side)})"
        place = f"translate({_n(node.x + port.dx)} {_n(node.y + port.dy)}){turn}"
        corners = " ".join(f"{_n(x)},{_n(y)}" for x, y in style.ARROWHEAD)
        yield f'<path transform="{place}" d="M{corners}z" fill="{INK}" stroke="none"/>'
    if node.shape == "readout":
        yield f'<circle cx="{_n(node.x)}" cy="{_n(node.y)}" r="{_n(node.width / 2)}" fill="{PAPER}"/>'
    elif node.shape in style.FIXED:
        yield _rectangle(node.box, f'fill="{INK if node.shape == "clamp" else OBSERVED}" stroke="none"')
    elif node.shape == "word":
        yield _rectangle(node.box, f'rx="3" fill="{PAPER}" stroke-width="1.2"')
        yield _rectangle(node.box.grown(-style.BORDER_GAP), 'rx="1" stroke-width="1.2"')
    else:
        yield _rectangle(node.box, f'fill="{PAPER}"')
    if strokes := style.glyphs().get(node.symbol):
        yield (
            f'<path transform="translate({_n(node.x)} {_n(node.y)}){turn}" d="{strokes}" '
            'stroke-linecap="round" stroke-linejoin="round"/>'
        )
    elif node.symbol:
        size = style.PLATE_LABEL_SIZE if node.shape == "unity" else style.SYMBOL_SIZE
        yield _text(node.symbol, node.x, node.y, size, INK, italic=node.shape == "word")
    if node.structured:
        yield f'<path d="M{_n(node.box.left)} {_n(node.box.bottom - 9)}l9 9h-9z" fill="{INK}" stroke="none"/>'


def _marker(node: SceneNode, port: ScenePort) -> str:
    (dx, dy), radius = OUTWARD[port.side], style.MARKER_RADIUS
    x, y = node.x + port.dx, node.y + port.dy
    arc = f"M{_n(x + dy * radius)} {_n(y - dx * radius)}a{radius} {radius} 0 0 1 {-2 * dy * radius} {2 * dx * radius}z"
    return f'<path d="{arc}" fill="{INK if port.marker == "filled" else PAPER}"/>'


def _polyline(points: Sequence[Point], line: Line) -> str:
    pattern = style.dashes().get(line)
    dashes = f' stroke-dasharray="{" ".join(map(_n, pattern))}"' if pattern else ""
    dashes += f' stroke-width="{style.HEAVY_STROKE}"' * style.is_heavy(line)
    return f'<polyline points="{" ".join(f"{_n(x)},{_n(y)}" for x, y in points)}"{dashes}/>'


def _rectangle(box: Box, style: str) -> str:
    return f'<rect x="{_n(box.left)}" y="{_n(box.top)}" width="{_n(box.width)}" height="{_n(box.height)}" {style}/>'


def _label(label: Label, colour: str, italic: bool = True) -> str:
    """A label beside its node is aligned towards it, so that a wider font runs away from the node."""
    dx, dy = label.anchor
    sideways = abs(dx) > label.width / 2 - 3 and abs(dy) < label.height / 2 - 3
    x, align = (label.x + dx, "start" if dx < 0 else "end") if sideways else (label.x, "")
    return _text(label.text, x, label.y, label.size, colour, italic and not style.is_upright(label.text), align)


def _text(text: str, x: float, y: float, size: float, colour: str, italic: bool, align: str = "") -> str:
    # The baseline is set by hand because Inkscape and Office ignore dominant-baseline.
    slant = ' font-style="italic"' if italic else ""
    place = f'x="{_n(x)}" y="{_n(y + 0.28 * size)}"' + f' text-anchor="{align}"' * bool(align)
    return f'<text {place} font-size="{_n(size)}" fill="{colour}" stroke="none"{slant}>{_plain(text)}</text>'


def _plain(text: str) -> str:
    return escape(style.visible(text))


def _n(value: float) -> str:
    return f"{value + 0.0:.2f}".rstrip("0").rstrip(".")
