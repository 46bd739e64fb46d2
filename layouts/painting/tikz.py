"""A scene as a LaTeX document with one TikZ picture."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from core.distributions import GAMMA, GAUSSIAN
from core.graph import Graph, Point
from core.letters import KINDS
from core.letters.ports import SCORE_STROKE
from core.problems import GraphError
from layouts.notation import style
from layouts.notation.elements import Label, Line, SceneNode, ScenePort
from layouts.notation.geometry import GRID, Box, shifted, turned_point, turns_from_east
from layouts.painting.tex import tex_name
from layouts.scene import build_figure

_POINTS_PER_PIXEL = 0.5
"""A factor comes out 7 mm wide."""
_MAX_PAGE_PIXELS = 30_000
_SHORT_LABEL = 6
_FIT = r"\def\fit#1#2{\resizebox{\ifdim\width>#1 #1\else\width\fi}{!}{#2}}"
"""Shrinks a label that TeX's fonts make wider than the room it was given."""
_ANGLES = {"east": 0, "north": 90, "west": 180, "south": 270}


def _pt(pixels: float) -> str:
    return f"{pixels * _POINTS_PER_PIXEL:g}pt"


def _dashes(line: Line) -> str:
    pattern = style.dashes().get(line, ())
    steps = (f"{'off' if index % 2 else 'on'} {_pt(length)}" for index, length in enumerate(pattern))
    weight = f", line width={_pt(style.HEAVY_STROKE)}" * style.is_heavy(line)
    return f"dash pattern={' '.join(steps)}{weight}" if pattern else "solid"


def _colour(code: str) -> str:
    red, green, blue = bytes.fromhex(code[1:])
    return f"{{rgb,255:red,{red};green,{green};blue,{blue}}}"


_LINES: dict[Line, str] = {GAUSSIAN.stroke.name: "value", GAMMA.stroke.name: "precision", SCORE_STROKE.name: "score"}
"""The paper's three lines have named styles. Any other is written out where it is drawn."""
_RADIUS = _pt(style.MARKER_RADIUS)
_STYLES = {
    "every node": r"inner sep=0pt, font=\footnotesize",
    "factor": f"draw, fill=white, minimum size={_pt(style.SIZES['factor'])}",
    "equality": f"draw, fill=white, minimum size={_pt(style.SIZES['equality'])}",
    "word": f"draw, fill=white, double, double distance={_pt(2)}, line width=0.5pt, rounded corners=1pt",
    "clamp": f"fill, minimum size={_pt(style.SIZES['clamp'])}",
    "observation": f"clamp, fill={_colour(style.OBSERVED)}",
    "unity": rf"draw, fill=white, font=\scriptsize, minimum size={_pt(style.SIZES['unity'])}",
    "readout": f"draw, circle, fill=white, minimum size={_pt(style.SIZES['readout'])}",
    "frame": "dashed, thin, rounded corners=4pt",
    "plate": f"color={_colour(style.PLATE)}, thin, rounded corners=4pt",
    "note": rf"text={_colour(style.PLATE)}, font=\scriptsize",
    **{name: _dashes(line) for line, name in _LINES.items()},
    "port": f"insert path={{++(#1-90:{_RADIUS}) arc[start angle=#1-90, delta angle=180, radius={_RADIUS}] -- cycle}}",
}


def to_tikz(graph: Graph) -> str:
    """Draw the graph as a LaTeX document.

    It compiles as it is.

    Its tikzpicture can be pasted into any that loads tikz and amsmath.
    """
    scene = build_figure(graph)
    if max(scene.bounds.width, scene.bounds.height) > _MAX_PAGE_PIXELS:
        raise GraphError("The drawing is larger than TeX's largest page. Tidy the graph, or export it as SVG.")
    writer = _Writer(scene.bounds)
    body = [_FIT, f"\\path {writer.rectangle(scene.bounds.grown(2))};"]
    for plate in scene.plates:
        body += [f"\\draw[plate] {writer.rectangle(plate.box)};", writer.label(plate.label, "[note]")]
    body += (writer.line(points, line) for points, line in scene.loose_leads)
    body += (writer.line(edge.points, edge.line) for edge in scene.edges)
    unused = scene.unused_ports
    for node in scene.nodes:
        body += writer.node(node, [port for port in node.ports if (node.id, port.name) not in unused])
    body += (writer.label(part.label) for parts in (scene.nodes, scene.edges) for part in parts if part.label)
    body += map(writer.note, scene.notes)
    options = [f"x={_pt(GRID)}, y={_pt(GRID)}, line width=0.6pt"]
    options += (f"{name}/.style={{{style}}}" for name, style in _STYLES.items())
    return "\n".join(
        [
            r"\documentclass[tikz, border=4pt]{standalone}",
            r"\usepackage{amsmath}",
            r"\begin{document}",
            r"\begin{tikzpicture}[",
            ",\n".join(f"    {option}" for option in options) + "]",
            *(f"  {line}" for line in body),
            r"\end{tikzpicture}",
            "\\end{document}\n",
        ]
    )


def _polylines(glyph: str) -> list[list[Point]]:
    """The strokes of an SVG path that has only the commands M, L, H, V and Z. Of any other path, none."""
    lines: list[list[Point]] = []
    for command, arguments in re.findall(r"([A-Za-z])([^A-Za-z]*)", glyph):
        match command, [float(number) for number in re.findall(r"-?\d*\.?\d+", arguments)]:
            case "M", [x, y]:
                lines.append([(x, y)])
            case "L", [x, y]:
                lines[-1].append((x, y))
            case "H", [x]:
                lines[-1].append((x, lines[-1][-1][1]))
            case "V", [y]:
                lines[-1].append((lines[-1][-1][0], y))
            case "Z", []:
                lines[-1].append(lines[-1][0])
            case _:
                return []
    return lines


class _Writer:
    """Writes coordinates in grid steps from the picture's lower left corner, y upwards."""

    def __init__(self, bounds: Box) -> None:
        self._left, self._bottom = bounds.left // GRID * GRID, -(-bounds.bottom // GRID) * GRID

    def at(self, x: float, y: float) -> str:
        return f"({round((x - self._left) / GRID, 2):g}, {round((self._bottom - y) / GRID, 2):g})"

    def rectangle(self, box: Box) -> str:
        return f"{self.at(box.left, box.bottom)} rectangle {self.at(box.right, box.top)}"

    def line(self, points: Sequence[Point], line: Line) -> str:
        return f"\\draw[{_LINES.get(line) or _dashes(line)}] {' -- '.join(self.at(*point) for point in points)};"

    def label(self, label: Label, style: str = "") -> str:
        text = f"${tex_name(label.text)}$"
        if len(label.text) > _SHORT_LABEL or "U+" in text:
            text = f"\\fit{{{_pt(label.width)}}}{{{text}}}"
        return f"\\node{style} at {self.at(label.x, label.y)} {{{text}}};"

    def note(self, line: Label) -> str:
        text = f"\\fit{{{_pt(line.width)}}}{{${tex_name(line.text, upright=True)}$}}"
        return f"\\node[anchor=mid west] at {self.at(line.box.left, line.y)} {{{text}}};"

    def turned(self, points: Sequence[Point], origin: Point, turns: int) -> str:
        placed = shifted((turned_point(point, turns, False) for point in points), *origin)
        return " -- ".join(self.at(*point) for point in placed)

    def node(self, node: SceneNode, ports: Sequence[ScenePort]) -> Iterator[str]:
        box = node.box
        declared = KINDS[node.kind].tex_symbol if node.kind in KINDS else ""
        symbol = f"${declared or tex_name(node.symbol)}$" if node.symbol else ""
        if node.shape == "frame":
            yield f"\\draw[frame] {self.rectangle(box)};"
            yield f"\\node[note, anchor=west] at {self.at(box.left + 6, box.top + 11)} {{{symbol}}};"
            return
        strokes: list[str] = []
        for port in ports:
            if port.arrow:
                turns = turns_from_east(port.side)
                yield f"\\fill {self.turned(style.ARROWHEAD, (node.x + port.dx, node.y + port.dy), turns)} -- cycle;"
                strokes = [self.turned(line, (node.x, node.y), turns) for line in _polylines(KINDS[node.kind].glyph)]
            if port.marker != "none":
                fill = "black" if port.marker == "filled" else "white"
                yield f"\\draw[fill={fill}] {self.at(node.x + port.dx, node.y + port.dy)} [port={_ANGLES[port.side]}];"
        options: str = node.shape
        if node.shape == "word":
            width, height = (_pt(length - style.BORDER_GAP) for length in (node.width, node.height))
            options += f", minimum width={width}, minimum height={height}"
        elif node.shape == "factor" and max(node.width, node.height) > style.SIZES["factor"]:
            options += f", minimum width={_pt(node.width)}, minimum height={_pt(node.height)}"
        yield f"\\node[{options}] at {self.at(node.x, node.y)} {{{'' if strokes else symbol}}};"
        if strokes:
            yield f"\\draw[line join=round] {' '.join(strokes)};"
        if node.structured:
            yield f"\\fill {self.at(box.left, box.bottom)} -- ++(0.9, 0) -- ++(-0.9, 0.9) -- cycle;"
