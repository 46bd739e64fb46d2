import base64
import re
import subprocess
from dataclasses import replace
from io import BytesIO
from xml.etree import ElementTree

import numpy as np
import pytest
from fontTools.ttLib import TTFont
from PIL import Image, ImageFont

from core import Graph, GraphError, Node, Note
from demos.xor import xor_graph
from layouts import build_scene, tidy, to_svg, to_tikz
from layouts.painting import tex
from layouts.painting.tex import tex_name
from tests.layouts.examples import HOSTILE, applied_models, built_in, expanded, hostile_graph
from tests.layouts.figures import figures, path_of
from tests.layouts.latex import compiled, needs_tex

SVG = "{http://www.w3.org/2000/svg}"


def test_svg_draws_every_edge_in_its_style():
    scene = build_scene(xor_graph())
    lines = ElementTree.fromstring(to_svg(xor_graph())).findall(f"{SVG}polyline")
    assert len(lines) == len(scene.edges) == 38
    for line, edge in zip(lines, scene.edges, strict=True):
        assert [tuple(map(float, point.split(","))) for point in line.get("points").split()] == list(edge.points)
        assert len(line.get("stroke-dasharray", "").split()) == {"solid": 0, "dashed": 2, "dashdot": 4}[edge.line]


def test_names_stay_text_in_svg():
    root = ElementTree.fromstring(to_svg(hostile_graph()))
    assert {element.tag.removeprefix(SVG) for element in root} <= {"title", "style", "rect", "polyline", "path", "text"}
    assert set(HOSTILE[:5]) <= {text.text for text in root.iter(f"{SVG}text")}


@pytest.mark.parametrize("graph", [Graph(), Graph((Node("lonely", "softdot"),)), xor_graph()])
def test_any_graph_shows_itself_in_a_notebook(graph):
    assert graph._repr_svg_() == to_svg(graph)
    assert float(ElementTree.fromstring(to_svg(graph)).get("width")) > 0


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("τ₁", r"\tau _{1}"),
        ("κᴸ", r"\kappa ^{L}"),
        ("ŷ", r"\hat{y}"),
        ("x₁²", "x_{1}{}^{2}"),
        ("a_b%{", r"a\_b\%\{"),
        ("\\def", r"\backslash \mathit{def}"),
    ],
)
def test_names_as_tex(name, written):
    assert tex_name(name) == written


@needs_tex
def test_tikz_puts_nodes_where_the_scene_has_them(tmp_path):
    graph = tidy(expanded(built_in()["noisy prediction"]))
    pdf = compiled(to_tikz(graph), tmp_path)
    # At this resolution a pixel of the page is a pixel of the canvas.
    subprocess.run(["pdftoppm", "-r", "144.54", "-gray", "-singlefile", pdf, tmp_path / "page"], check=True)
    page, scene = np.array(Image.open(tmp_path / "page.pgm")), build_scene(graph)
    top, left = (page.shape[0] - scene.bounds.height) / 2, (page.shape[1] - scene.bounds.width) / 2
    assert 8 < top < 13
    assert 8 < left < 13

    def shade(x, y):
        return page[round(y - scene.bounds.top + top), round(x - scene.bounds.left + left)]

    assert {shade(node.x, node.y) for node in scene.nodes if node.shape == "clamp"} == {0}
    assert {shade(node.x + 14, node.y - 15) for node in scene.nodes if node.shape == "factor"} == {255}


@needs_tex
def test_names_stay_text_in_tikz(tmp_path):
    graph = hostile_graph()
    everything = "".join(map(chr, [*range(1, 0x180), *range(0x391, 0x3D6), *range(0x2070, 0x209D), 0x301, 0x327]))
    names = [everything[start : start + 24] for start in range(0, len(everything), 24)]
    graph = replace(graph, nodes=graph.nodes + tuple(Node(f"n{n}", "clamp", name) for n, name in enumerate(names)))
    pdf = compiled(to_tikz(graph), tmp_path)
    text = re.sub(r"\s", "", subprocess.run(["pdftotext", "-raw", pdf, "-"], capture_output=True, text=True).stdout)
    assert all(piece in text for piece in ("</script>", "b%{", "=1+1", "\\input{x}$#&", "[U+5B57]"))


def test_a_drawing_too_large_for_tex_is_refused():
    with pytest.raises(GraphError, match="largest page"):
        to_tikz(Graph((Node("a", "exp", position=(0, 0)), Node("b", "exp", position=(40_000, 0)))))


@pytest.mark.parametrize("name", ["letters", "further-letters", "terminations", "word", "xor"])
def test_the_manuals_hand_placed_pictures_are_current(name):
    # The bytes of a font depend on the version of fontTools.
    kept, now = (re.sub("base64,[^)]+", "", svg) for svg in (path_of(name).read_text("utf-8"), to_svg(figures()[name])))
    assert kept == now, "run python -m tests.layouts.figures"


def test_a_picture_with_a_gamma_carries_a_font_for_it():
    (face,) = ElementTree.fromstring(to_svg(xor_graph())).iter(f"{SVG}style")
    font = ImageFont.truetype(BytesIO(base64.b64decode(re.search(r"base64,([^)]+)", face.text)[1])), 100)
    assert font.getbbox("γ", anchor="ls")[3] > 15, "γ descends below the line"


@pytest.mark.parametrize("rotation", range(4))
def test_a_linear_maps_glyph_and_arrowhead_turn_with_it(rotation):
    root = ElementTree.fromstring(to_svg(Graph((Node("n", "dot", position=(0, 0), rotation=rotation),))))
    turned = [path.get("transform") for path in root.iter(f"{SVG}path") if path.get("transform")]
    tip = ["20 0", "0 20", "-20 0", "0 -20"][rotation]
    assert turned == [f"translate({tip}) rotate({90 * rotation})", f"translate(0 0) rotate({90 * rotation})"]


NOTED = replace(tidy(applied_models()["sleep"]), notes=(Note("n", "Pooled τ\n\n</text> 100% \\x", (-300, -200)),))


def test_notes_are_part_of_the_figure():
    root = ElementTree.fromstring(to_svg(NOTED))
    lines = {text.text: (float(text.get("x")), float(text.get("y"))) for text in root.iter(f"{SVG}text")}
    (x, y), (below_x, below_y) = lines["Pooled τ"], lines["</text> 100% \\x"]
    assert (x, below_x, below_y - y) == pytest.approx((-300, -300, 40))
    assert [float(number) for number in root.get("viewBox").split()[:2]] == [-312, -212]
    assert tidy(NOTED).notes


@needs_tex
@pytest.mark.parametrize(
    ("graph", "text"), [(NOTED, "</text>100%\\x"), (applied_models()["volatility"], "z−1")], ids=["notes", "delay"]
)
def test_notes_and_further_letters_compile(graph, text, tmp_path):
    pdf = compiled(to_tikz(graph), tmp_path)
    printed = subprocess.run(["pdftotext", "-raw", pdf, "-"], capture_output=True, text=True).stdout
    assert text in re.sub(r"\s", "", printed)


TYPED = (
    "20 °C ≈ 68 °F, ±5 ≤ x ≠ y → z",
    "1871–1970 — “level”, it’s ½ ‰ µg m⁻³ ℃",
    "Niño, Gauß, façade, Łódź, Erdős, Ångström, naïve, Wałęsa",
    "£ € ¥ § © «a» ∑ √ ∂ ∈ ∝ ℝ 𝒩 • †",
)
LETTERED = Graph(
    tuple(Node(f"n{n}", "clamp", text[:30], position=(0.0, 60.0 * n)) for n, text in enumerate(TYPED)),
    notes=(Note("n", "\n".join(TYPED), (-100.0, -120.0)),),
)


@needs_tex
def test_pdflatex_sets_the_symbols_accents_and_dashes_that_people_type(tmp_path):
    known = "".join(sorted({*tex._SYMBOLS, *tex._IN_TEXT_FONTS, *tex._IN_T1, *tex._TEXT_LETTERS}))
    graph = replace(LETTERED, notes=(*LETTERED.notes, Note("all", known, (0.0, 300.0))))
    source = to_tikz(graph)
    assert "U+" not in source
    printed = subprocess.run(["pdftotext", "-raw", compiled(source, tmp_path), "-"], capture_output=True, text=True)
    assert set("◦≈±≤→–—“”’ß√∂∈∝") <= set(printed.stdout)


def carried_fonts(svg):
    """The font of each character, by its slant."""
    rules = re.findall(r"font-style:(\w+);unicode-range:([^;]+);src:url\(data:font/woff;base64,([^)]+)", svg)
    fonts = ((slant, codes, TTFont(BytesIO(base64.b64decode(woff)))) for slant, codes, woff in rules)
    return {(slant, chr(int(code[2:], 16))): font for slant, codes, font in fonts for code in codes.split(",")}


@pytest.mark.parametrize("graph", [xor_graph(), NOTED, LETTERED], ids=["xor", "notes", "symbols"])
def test_a_picture_carries_every_character_and_its_text_fits_its_room(graph):
    fonts, scene = carried_fonts(svg := to_svg(graph)), build_scene(graph)
    room = {(label.text, label.size): label.width for label in (*scene.labels, *scene.notes)}
    for element in ElementTree.fromstring(svg).iter(f"{SVG}text"):
        size, width = float(element.get("font-size")), 0
        for char in element.text:
            font = fonts[element.get("font-style", "normal"), char]
            width += size * font["hmtx"][font.getBestCmap()[ord(char)]][0] / font["head"].unitsPerEm
        assert width <= room.get((element.text, size), 40), element.text
    assert all(font["name"].getDebugName(13) for (_, char), font in fonts.items() if char != "γ"), "with its licence"
    assert len(svg) - len(to_svg(graph, fonts=False)) < 40_000
