"""Writes the pages beside this file from docstrings and help texts: `python -m docs.reference.generate`.

A page takes only the first sentence of each text. A release promises the members that the manual names, so list here
only those that will be kept.
"""

import argparse
import ast
import inspect
import re
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

from workbench.cli import PROGRAM, build_parser

FOLDER = Path(__file__).parent
ROOT = FOLDER.parents[1]

# The exports to describe, under their headings. A package's other exports follow by name.
OUTLINE = {
    "core": {
        "Build": "Model Slider Grid decision_tree Split Leaf",
        "Check and run": "check GraphError infer Result Posterior sample Samples Trace",
        "Save and edit": "load save write_atomically Graph",
    },
    "core.formulas": {
        "Fit a formula": "fit formula_graph Fit",
        "Use any graph": "with_rows with_next_steps with_sweep predictions scale_priors prior_conflicts routing_of",
    },
    "core.tables": {
        "": "read_table Table variable_kinds labels yes_no to_frame from_frame bind csv_text time_columns read_timeline"
    },
    "core.forecast": {
        "": "Rows fit Ensemble Forecast score coverage compare from_series save_ensemble load_ensemble parameter_count"
    },
    "layouts": {"": "tidy placed pinned routed with_word_expanded build_scene to_svg to_tikz"},
    "demos.teaching": {"": "Lesson Step Task Live Unavailable"},
}
# Exports that belong together and need no more than their names.
KINDS = {
    "core": {
        "Beliefs, which all have `mean`, `var` and `std`": """Gaussian Gamma LogNormal Categorical Beta
            Dirichlet Wishart Mixture Point Discrete""",
        "Messages, which like beliefs have `family`, `parameters`, `log_density` and `span`": """GaussianMessage
            GammaMessage LogNormalMessage LogGammaMessage""",
        "Parts of a graph": "Node Edge Port Word WordPort Note Data Columns",
    },
    "demos.teaching": {
        "Controls": "Control Knob Choice Arrow Click LINK_RULE APPROXIMATION",
        "Plots": "Plot Chart Line Band Intervals Dots Bars Map Table Note Caption",
    },
}
DESCRIBED_MEMBERS = {
    "core.Model": """data index clamp grid plate gaussian precision probability category probabilities variable outcome
        softdot exp gamma normal poisson bernoulli beta binomial dirichlet categorical wishart table potential route
        choice add dot pick previous factor pi router word define graph""",
    "core.Result": "corrected most_probable belief_on messages_on",
    "core.Posterior": """interval summary covariance draws noise routing experts probability_std log_predictive
        replicate to_arviz""",
    "core.Samples": "converged",
    "core.Graph": "with_values with_evidence",
    "core.formulas.Fit": """coefficients noise_coefficients standard_deviations correlations group_effects fitted_values
        residuals predict forecast expected log_score compare""",
    "core.tables.Table": "numbers text dates kind find select time_order",
    "core.forecast.Ensemble": "predict update graph series_graph",
    "core.forecast.Forecast": "interval share_interval",
    "demos.teaching.Live": "belief shown posterior caption correction values run predict draws cached",
}
NAMED_MEMBERS = {
    "core.GraphError": "problems",
    "core.Result": "free_energy converged sweeps optima plates labels warnings trace",
    "core.Posterior": "applies note blends",
    "core.Samples": "r_hat ess to_arviz",
    "core.Trace": "copy start steps truncated",
    "core.Step": "sweep edge sender receiver variable message beliefs copy",
    "core.Problem": "severity code message nodes edges ids",
    "core.Gaussian": "cov component",
    "core.Gamma": "shape rate mean_log",
    "core.Categorical": "probabilities states",
    "core.Mixture": "quantile",
    "core.Data": "of_labels",
    "core.formulas.Fit": "leaves rows notes graph result posterior",
    "core.formulas.Conflict": "problem widen",
    "core.tables.Table": "names rows row_numbers notes sheet sheets",
    "core.tables.Timeline": """order rows steps size gaps unit season notes labels next_labels times without_repeats
        one_row_each on_grid""",
    "core.forecast.Ensemble": "parameters converged notes",
    "core.forecast.Forecast": "mean std shares top_share notes",
    "core.forecast.Scores": "mse mae nll coverage95",
    "core.forecast.Estimate": "value low high",
    "core.forecast.Outcome": "ensemble forecast scores",
    "core.forecast.Split": "fit test future experts",
    "core.forecast.Experts": "rows",
    "demos.teaching.Lesson": "graph",
    "demos.teaching.Live": "graph result played sent",
    "demos.teaching.Knob": "on",
    "demos.teaching.Verdict": "done text",
}
# The other described classes are returned, not called, so their arguments are no promise.
CONSTRUCTED = {"Model", "Slider", "Grid", "Split", "Leaf", "Rows", "Lesson", "Step", "Task"}
LIMITS = {
    "core.limits": "Graphs",
    "core.tables.limits": "Tables",
    "workbench.files.links": "Links",
    "workbench.limits": "The app",
}
EPILOG_SECTIONS = ("output", "exit status")


def first_sentence(text: str) -> str:
    return re.split(r"(?<=\.) ", " ".join(text.strip().split("\n\n")[0].split()), maxsplit=1)[0]


@cache
def constants(path: Path) -> dict[str, str]:
    """The docstring under each of a file's top-level assignments that has one."""
    found = {}
    for statement, following in pairwise(ast.parse(path.read_text(encoding="utf-8")).body):
        match statement, following:
            case (
                ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)),
                ast.Expr(value=ast.Constant(value=str(text))),
            ):
                found[name] = text
    return found


def docstring(package: str, name: str) -> str:
    """An export's docstring. It is empty if it is only inherited, or is the signature that a dataclass makes up."""
    thing = getattr(import_module(package), name)
    if inspect.isclass(thing) or inspect.isfunction(thing):
        text = thing.__doc__ or ""
        return "" if text.startswith(f"{name}(") else text
    files = sorted(ROOT.joinpath(*package.split(".")).rglob("*.py"))
    paths = [path for path in files if f"\n{name}" in path.read_text(encoding="utf-8")]
    return next((constants(path)[name] for path in paths if name in constants(path)), "")


def call(name: str, function: Any) -> str:
    marks = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}
    parameters = inspect.signature(function).parameters.values()
    arguments = [marks.get(each.kind.name, "") + each.name for each in parameters if each.name != "self"]
    return f"`{name}({', '.join(arguments)})`"


def named_members(package: str, name: str) -> str:
    kind = getattr(import_module(package), name)
    members = NAMED_MEMBERS.get(f"{package}.{name}", "").split()
    for member in members:
        declared = hasattr(kind, member) or member in getattr(kind, "__dataclass_fields__", ())
        if not declared and not re.search(rf"self\.{member}\b", inspect.getsource(kind)):
            raise LookupError(f"{package}.{name} has no {member}.")
    return ", ".join(f"`{member}`" for member in members)


def described(package: str, name: str) -> Iterator[str]:
    thing = getattr(import_module(package), name)
    title = call(name, thing) if inspect.isfunction(thing) or name in CONSTRUCTED else f"`{name}`"
    others = named_members(package, name)
    yield f"- {title}: {first_sentence(docstring(package, name))}" + (f" It has {others}." if others else "")
    for label in DESCRIBED_MEMBERS.get(f"{package}.{name}", "").split():
        member = inspect.getattr_static(thing, label)
        if not member.__doc__:
            raise LookupError(f"{package}.{name}.{label} has no docstring.")
        title = call(label, member) if inspect.isfunction(member) else f"`{label}`"
        yield f"  - {title}: {first_sentence(member.__doc__)}"


def listed(package: str, names: list[str]) -> str:
    members = {name: named_members(package, name) for name in names}
    return ", ".join(f"`{name}` ({members[name]})" if members[name] else f"`{name}`" for name in names)


def python_page() -> Iterator[str]:
    yield "# Python reference\n"
    yield "The names on this page keep working in later releases, but submodules may change. Each entry is the first"
    yield "sentence of a docstring. `help(name)` gives the whole docstring, with the arguments' defaults."
    for package, sections in OUTLINE.items():
        yield f"\n## {package}"
        for heading, names in sections.items():
            yield f"\n### {heading}\n" if heading else ""
            for name in names.split():
                yield from described(package, name)
        kinds = KINDS.get(package, {})
        placed = " ".join([*sections.values(), *kinds.values()]).split()
        rest = sorted(set(import_module(package).__all__) - set(placed))
        yield "\n### Records and other names\n" if kinds else ""
        for kind, names in (kinds | {"Other names": " ".join(rest)}).items():
            yield f"{'- ' * bool(kinds)}{kind}: {listed(package, names.split())}."


def argument(action: argparse.Action) -> tuple[str, str]:
    """How an argument is written, and what it means."""
    value = action.metavar or ("|".join(action.choices) if action.choices else action.dest.upper())
    words = [*action.option_strings, *([] if action.nargs == 0 else [str(value)])]
    return " ".join(words), first_sentence(action.help or "").removesuffix(".")


def epilog(parser: argparse.ArgumentParser) -> Iterator[str]:
    for section in (parser.epilog or "").split("\n\n"):
        title, *items = section.split("\n  - ")
        if title.removesuffix(":") in EPILOG_SECTIONS:
            yield f"\n{title.capitalize()}\n"
            yield from (f"- {' '.join(item.split())}" for item in items)


def commands_page() -> Iterator[str]:
    parser = build_parser()
    yield "# Commands\n"
    yield f"Run `{PROGRAM} COMMAND`. Its `--help` adds examples and details. `--version` prints the version."
    yield from epilog(parser)
    (commands,) = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    first_use: dict[tuple[str, str], str] = {}
    for name, command in commands.choices.items():
        yield f"\n## {name}\n\n{command.description}\n"
        arguments = [argument(action) for action in command._actions if action.dest != "help"]
        for earlier, shared in groupby(arguments, key=first_use.get):
            if earlier:
                yield f"- {', '.join(f'`{usage.split()[0]}`' for usage, _ in shared)}: as in `{earlier}`."
            else:
                yield from (f"- `{usage}`: {meaning}." for usage, meaning in shared)
        first_use = dict.fromkeys(arguments, name) | first_use
        for group in command._mutually_exclusive_groups:
            yield f"\nGive at most one of {', '.join(f'`{each.option_strings[0]}`' for each in group._group_actions)}."
        yield from epilog(command)


def limits_page() -> Iterator[str]:
    yield "# Limits\n"
    yield "A request past a limit is refused before it takes the memory, with a message that names the limit."
    for name, heading in LIMITS.items():
        yield f"\n## {heading}\n"
        module = import_module(name)
        for constant, text in constants(Path(inspect.getfile(module))).items():
            value = getattr(module, constant)
            amount = f"{value / 2**20:g} MiB" if constant.endswith("BYTES") else f"{value:,}"
            yield f"- {first_sentence(text).removesuffix('.')}: {amount}"


def pages() -> dict[Path, str]:
    lines = {"python.md": python_page(), "commands.md": commands_page(), "limits.md": limits_page()}
    mark = "<!-- Generated: python -m docs.reference.generate -->"
    return {FOLDER / name: "\n".join([*page, "", mark, ""]) for name, page in lines.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
