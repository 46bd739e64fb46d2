import base64
import csv
import io
from dataclasses import replace

import numpy as np
import pytest

from core import Data, Edge, Graph, Grid, Model, Node, Port, infer, save
from core.structure import resolve
from demos.xor import xor_graph
from layouts import build_scene, to_tikz
from tests.layouts.examples import applied_models, built_in, hostile_graph
from tests.layouts.latex import compiled, needs_tex
from tests.workbench.visitor import REFUSED, Visitor
from workbench import export, results
from workbench.cli import main
from workbench.export import menu
from workbench.export.factorisation import factorisation

SMALL_XOR = xor_graph(inputs=Grid(resolution=4))


def visit(graph):
    return Visitor(graph, results, export).settle()


def saved(visitor, kind):
    visitor.send("export.save", format=kind)
    (content,) = visitor.settle().downloads.values()
    return content


def test_the_csv_has_every_copy_of_every_belief():
    visitor = visit(built_in()["dynamic"])
    result = visitor.session.result
    rows = list(csv.DictReader(io.StringIO(saved(visitor, "csv").decode("utf-8-sig"))))
    assert len(rows) == sum(belief.mean.size for belief in result.values())
    for row in rows:
        belief = result[row["variable"]]
        copy = tuple(int(row[key]) - 1 for key in ("expert index", "obs index", "component") if row[key])
        corrected = result.corrected()[row["variable"]]
        assert (float(row["mean"]), float(row["std"])) == (corrected.mean[copy], corrected.std[copy])
        assert (float(row["variational mean"]), float(row["variational std"])) == (belief.mean[copy], belief.std[copy])
        assert row["error bars"] == "corrected"
        assert row["rate"] == (repr(float(belief.rate[copy])) if belief.family == "gamma" else "")


def test_the_csv_corrects_what_mean_field_makes_too_narrow():
    m = Model()
    m.normal(y=(x := m.gaussian("x")), mu=0.0, tau=1.0)
    m.normal(y=m.gaussian("y"), mu=x, tau=3.0)
    x, y = csv.DictReader(io.StringIO(saved(visit(m.graph()), "csv").decode("utf-8-sig")))
    assert [float(row["std"]) ** 2 for row in (x, y)] == pytest.approx([1, 4 / 3])
    assert [float(row["variational std"]) ** 2 for row in (x, y)] == pytest.approx([1 / 4, 1 / 3])


def test_the_csv_says_when_its_figures_are_variational():
    rows = list(csv.DictReader(io.StringIO(saved(visit(replace(SMALL_XOR, link="paper")), "csv").decode("utf-8-sig"))))
    assert all(row["error bars"] == "variational" and row["std"] == row["variational std"] for row in rows)
    assert "paper" in rows[0]["note"]


def test_names_in_the_csv_are_no_formulas_and_the_file_name_is_tame():
    visitor = visit(hostile_graph())
    cells = [cell for row in csv.reader(io.StringIO(saved(visitor, "csv").decode("utf-8-sig"))) for cell in row]
    assert {"'=1+1", "'=1+1 index", "</script>"} <= set(cells)
    assert not any(cell.startswith("=") for cell in cells)
    assert list(visitor.downloads) == ["script-x-posteriors.csv"]


@pytest.mark.parametrize(
    ("graph", "kind", "message"),
    [
        (Graph(), "svg", "nothing to export"),
        (Graph((Node("n", "normal"),)), "python", "Only a proper graph"),
        (Graph((Node("n", "normal"),)), "csv", "no posteriors yet"),
        (SMALL_XOR, "csv", "use `factor-workbench export`"),
        (SMALL_XOR, "rxinfer", "use `factor-workbench export`"),
    ],
)
def test_what_cannot_be_exported_says_why(graph, kind, message, monkeypatch):
    monkeypatch.setattr(menu, "MAX_CSV_ROWS", 10)
    monkeypatch.setattr(menu, "MAX_NUMBERS_IN_CODE", 10)
    visitor = visit(graph)
    visitor.send("export.save", format=kind)
    assert message in visitor.settle().errors[0]
    assert not visitor.downloads


def test_each_frame_of_a_sweep_is_the_posterior_at_its_value():
    visitor = visit(SMALL_XOR)
    visitor.session.copy = {"expert": 1}
    visitor.send("export.sweep", name="τ", variable="m", frames=3)
    frames = dict(visitor.settle().events)["export.frames"]["frames"]
    assert [frame["value"] for frame in frames] == pytest.approx([1, 5000**0.5, 5000])
    for frame in frames:
        result = infer(SMALL_XOR.with_values({"τ": frame["value"]}))
        belief = result.corrected()["m"]
        assert [picture["title"] for picture in frame["pictures"][1:]] == [
            "Std of m, corrected",
            "Std of m, variational",
        ]
        for picture, expected in zip(frame["pictures"], (belief.mean, belief.std, result["m"].std), strict=True):
            shown = np.frombuffer(base64.b64decode(picture["values"]), "<f4")
            np.testing.assert_allclose(shown, expected[1], rtol=1e-3, atol=1e-3)
    assert frames[0]["pictures"][1]["scale"] == frames[2]["pictures"][1]["scale"]
    assert visitor.session.graph == SMALL_XOR


def test_a_sweep_follows_the_choice_of_variational_figures():
    visitor = visit(SMALL_XOR)
    visitor.session.corrected = False
    visitor.send("export.sweep", name="τ", variable="y", frames=2)
    frame = dict(visitor.settle().events)["export.frames"]["frames"][0]
    assert [picture["title"] for picture in frame["pictures"]] == ["Mean of y", "Std of y, variational"]


def test_a_sweep_needs_a_slider_a_mapped_variable_and_a_sane_length():
    visitor = visit(SMALL_XOR)
    for name, variable in (("v", "y"), ("τ", "nothing")):
        visitor.send("export.sweep", name=name, variable=variable)
        visitor.settle()
    assert "no such slider" in visitor.errors[0]
    assert "does not lie on a grid" in visitor.errors[1]
    assert visitor.send("export.sweep", name="τ", variable="y", frames=10**6) is REFUSED


def test_the_formula_of_depth_0():
    formula = factorisation(resolve(built_in()["static"]))
    assert formula.left == r"p(\gamma , y) \propto"
    assert [(product.sign, [term.tex for term in product.terms]) for product in formula.products] == [
        (r"\prod_{i=1}^{3}", [r"\mathcal{G}(\gamma _{i} \mid 1,\, 1)"]),
        (r"\prod_{i=1}^{3}\prod_{j=1}^{12}", [r"\mathcal{N}(y_{j} \mid \hat{y}_{ij},\, \gamma _{i}^{-1})"]),
    ]
    assert formula.posterior == [r"q(\gamma _{i})"]
    assert formula.indices == [("i", "expert"), ("j", "obs")]


@pytest.mark.parametrize(
    ("name", "tex", "posterior"),
    [
        ("radon", r"\mid a_{\mathit{county}_{j}} + b\cdot \mathit{floor}_{j},", r"q(\mathit{mu}, b, a)"),
        ("nile", r"\mathcal{N}(x_{t} \mid x_{t-1},", "q(x0, x)"),
        ("nile", r"\delta(x_{0} - x0)", r"q(\mathit{tau}\_x)"),
        ("epilepsy", r"\exp (b^{\top}\phi _{j} + u_{\mathit{subject}_{j}})", r"q(b, u, \mathit{rate})"),
        ("wells", r"\mathrm{Bernoulli}(\mathit{switched}_{i} \mid \sigma(b^{\top}\phi _{i}))", "q(b)"),
    ],
)
def test_linear_maps_are_written_into_the_factors_that_read_them(name, tex, posterior):
    formula = factorisation(resolve(applied_models()[name]))
    assert tex in formula.latex
    assert posterior in formula.posterior


def test_copies_in_the_csv_are_named_by_their_labels():
    visitor = visit(applied_models()["radon"])
    rows = csv.DictReader(io.StringIO(saved(visitor, "csv").decode("utf-8-sig")))
    means = {row["county label"]: float(row["mean"]) for row in rows if row["variable"] == "a"}
    assert means == pytest.approx(
        dict(zip(["north", "south", "'=east"], visitor.session.result.corrected()["a"].mean, strict=True))
    )


@needs_tex
def test_the_copied_formula_compiles_and_fits_the_page(tmp_path):
    formulas = (visit(graph).send("export.latex") for graph in (SMALL_XOR, built_in()["noisy"]))
    formulas = [*formulas, *(factorisation(resolve(graph)).latex for graph in applied_models().values())]
    body = "".join(f"\\begin{{align*}}{formula}\\end{{align*}}" for formula in formulas)
    compiled(r"\documentclass{article}\usepackage{amsmath}\begin{document}" + body + r"\end{document}", tmp_path)
    assert "Overfull" not in (tmp_path / "figure.log").read_text(errors="replace")


def test_the_formula_follows_edits_and_shows_open_ports():
    visitor = visit(SMALL_XOR)
    assert len(visitor.topic("export.formula")["products"][0]["terms"]) == 14
    visitor.session.edit(replace(SMALL_XOR, nodes=(*SMALL_XOR.nodes, Node("new", "gamma"))), "Add")
    (term,) = visitor.topic("export.formula")["products"][0]["terms"]
    assert term["tex"].count(r"\square") == 3
    visitor.send("export.point", node=term["node"])
    assert visitor.session.highlights == ("new",)


@pytest.mark.parametrize(
    ("kind", "start"),
    [("svg", "<svg"), ("tikz", r"\documentclass"), ("python", '"""'), ("rxinfer", "# XOR"), ("csv", "variable,")],
)
def test_the_command_writes_to_standard_output(kind, start, tmp_path, capsys):
    save(SMALL_XOR, tmp_path / "xor.json")
    assert main(["export", str(tmp_path / "xor.json"), "--to", kind]) == 0
    assert capsys.readouterr().out.startswith(start)


def test_the_command_writes_a_file_but_never_over_the_graph(tmp_path, capsys):
    source, figure = tmp_path / "xor.json", tmp_path / "xor.tex"
    save(SMALL_XOR, source)
    document = source.read_bytes()
    assert main(["export", str(source), "--to", "tikz", "--out", str(figure)]) == 0
    assert figure.read_text(encoding="utf-8") == to_tikz(SMALL_XOR)
    assert main(["export", str(source), "--to", "svg", "--out", str(source)]) == 1
    assert "would overwrite" in capsys.readouterr().err
    assert source.read_bytes() == document


@pytest.mark.parametrize("corner", [(200.0, -200.0), (-200.0, -200.0), (-200.0, 200.0)])
def test_after_close_open_ports_the_figure_has_the_shared_priors_outside_the_plate(corner):
    """Two observed normals on one plate, so that an open port of the first faces into its box."""
    nodes, edges = [], []
    for name, (x, y) in (("a", (0.0, 0.0)), ("b", corner)):
        nodes += [Node(name, "normal", position=(x, y)), Node(f"{name}-y", "observation", name, position=(x + 60, y))]
        edges.append(Edge(f"{name}-edge", (Port(name, "y"), Port(f"{name}-y", "x"))))
    visitor = Visitor(Graph(tuple(nodes), tuple(edges), {name: Data([1.0, 2.0, 4.0], ("obs",)) for name in "ab"}))
    visitor.settle().send("editor.close_ports")
    graph = visitor.settle().session.graph
    (plate,) = (scene := build_scene(graph)).plates
    factors = [node for node in scene.nodes if node.shape == "factor"]
    assert len(factors) == 6
    assert {node.id for node in factors if plate.box.overlaps(node.box)} == {"a", "b"}


@pytest.mark.parametrize("link", ["joint", "paper"])
def test_the_menu_says_when_rxinfer_would_change_the_link_rule(link):
    visitor = visit(replace(SMALL_XOR, link=link))
    saved(visitor, "rxinfer")
    assert ("otherLinkRule" in visitor.topic("export.ready")) == (link == "joint")
    assert any("only the paper rule" in str(notice) for notice in visitor.notices) == (link == "joint")
