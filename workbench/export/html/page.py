"""Putting the page together, within its limit of size.

The page computes nothing. Each position of a slider is a run that is made here, with the other sliders at their saved
values, and each plot is an image with its default options. The plots show the graph's data, so whoever has the page can
read them.
"""

from __future__ import annotations

import base64
import gzip
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.resources import files
from itertools import islice
from typing import Any

from core import Graph, GraphError, Result, infer
from core.structure import Structure
from layouts import build_scene, placed, to_svg
from workbench.export.html.frames import Frame, failed_frame, frame_of, positions
from workbench.export.html.maps import Painter, Subject
from workbench.export.html.markup import Markup, joined, tag
from workbench.export.html.replay import replay
from workbench.results.heatmaps import first_part
from workbench.results.names import CopyNames
from workbench.results.sliders import listed_sliders
from workbench.session.channel import encode
from workbench.session.jobs import Progress
from workbench.watch.captions import number

MAX_BYTES = 5_000_000
MAX_SLIDERS = 6
MIN_FRAMES, MAX_FRAMES = 5, 25
"""The fewest and the most frames of each slider."""
TOTAL_FRAMES = 60
TOTAL_PLOTS = 150
"""Sliders get fewer frames to stay near these totals, because each frame is a run and each plot a drawing."""


@dataclass(frozen=True)
class _Track:
    """One slider's frames, with the other sliders at their saved values."""

    label: str
    values: list[float]
    frames: list[Frame]
    saved: int

    def thinned(self) -> _Track:
        """Every second frame, keeping the saved one."""
        start = self.saved % 2
        return _Track(self.label, self.values[start::2], self.frames[start::2], self.saved // 2)


def to_html(
    graph: Graph,
    result: Result | None = None,
    copy: Mapping[str, int] | None = None,
    cancelled: Callable[[], bool] = lambda: False,
    progress: Progress = lambda fraction=None, text="": None,
) -> str:
    """The page of a proper graph. `result` is its run, if there is one already, and `copy` is the copy to follow."""
    graph, copy = placed(graph), dict(copy or {})
    result = infer(graph, cancel=cancelled) if result is None else result
    structure = result.structure
    subject = Subject.of(structure, copy)
    progress(None, "Drawing the plots")
    first = frame_of(result, subject, copy, cancelled)
    sliders = list(islice(listed_sliders(structure), MAX_SLIDERS + 1))
    tracks = _tracks(
        graph, sliders[:MAX_SLIDERS], first, lambda run: frame_of(run, subject, copy, cancelled), cancelled, progress
    )
    messages = replay(structure, build_scene(graph), copy, cancelled, progress)
    maps = [first.maps, *(frame.maps for track in tracks for frame in track.frames)]
    painter = Painter(subject, maps) if subject else None
    left = _graph_section(graph, structure, copy)
    gated = "routing" in first.maps
    view = first_part(structure) if gated else "whole"
    while True:
        sliding = *map(_slider, tracks), _slider_note(tracks, len(sliders))
        controls = tag("div", *sliding, _switches(view, gated), id="controls")
        right = tag("section", controls, tag("div", first.markup(painter), id="frame"), id="results", data_view=view)
        frames = [[frame.markup(painter) for frame in track.frames] for track in tracks]
        page = _document(graph.title or "Factor graph", joined([left, right]), {"replay": messages, "frames": frames})
        if len(page.encode()) < MAX_BYTES:
            return page
        if all(len(track.frames) == 1 for track in tracks):
            raise GraphError(f"The page would take over {MAX_BYTES / 1e6:g} MB. Export a smaller graph, or its figure.")
        tracks = [track.thinned() for track in tracks]


def _tracks(
    graph: Graph,
    sliders: list[dict[str, Any]],
    first: Frame,
    make_frame: Callable[[Result], Frame],
    cancelled: Callable[[], bool],
    progress: Progress,
) -> list[_Track]:
    affordable = min(TOTAL_FRAMES, TOTAL_PLOTS // max(1, first.plots)) // max(1, len(sliders))
    count = max(MIN_FRAMES, min(MAX_FRAMES, affordable))
    tracks: list[_Track] = []
    for slider in sliders:
        data = graph.data[slider["name"]]
        assert data.slider is not None
        values, saved = positions(data.slider, float(slider["value"]), count)
        frames = []
        for at, value in enumerate(values):
            progress((len(tracks) + at / len(values)) / len(sliders), f"{slider['label']} = {number(value)}")
            changed = data.values.copy()
            changed.flat[slider["index"]] = value
            try:
                run = None if at == saved else infer(graph.with_values({slider["name"]: changed}), cancel=cancelled)
            except GraphError as error:
                frames.append(failed_frame(str(error)))
            else:
                frames.append(first if run is None else make_frame(run))
        tracks.append(_Track(slider["label"], values, frames, saved))
    return tracks


def _graph_section(graph: Graph, structure: Structure, copy: Mapping[str, int]) -> Markup:
    names = CopyNames(structure)
    followed = ", ".join(names.among(plate, copy.get(plate, 0)) for plate, size in structure.sizes.items() if size > 1)
    remark = "These messages and beliefs are variational." + f" They follow {followed}." * bool(followed)
    remark += " They are for the sliders' saved values." * any(listed_sliders(structure))
    buttons = {"back": ("Previous message", "‹"), "play": (None, "Play"), "next": ("Next message", "›")}
    player = tag(
        "div",
        *(tag("button", text, id=key, aria_label=label, title=label) for key, (label, text) in buttons.items()),
        tag("button", "Next sweep", id="sweep"),
        tag("input", type="range", id="head", value=0, max=0, aria_label="Play head"),
        tag("output", id="position"),
        class_="row",
    )
    return tag(
        "section",
        tag("div", Markup(to_svg(graph)), id="graph"),
        player,
        tag("p", id="caption"),
        tag("ul", id="beliefs", aria_label="Beliefs"),
        tag("p", remark, class_="muted"),
        id="replay",
    )


def _slider(track: _Track) -> Markup:
    texts = [f"{value:.6g}".replace("-", "−") for value in track.values]
    field = tag(
        "input",
        type="range",
        max=len(texts) - 1,
        value=track.saved,
        aria_label=track.label,
        data_values=" ".join(texts),
    )
    return tag("div", tag("b", track.label), field, tag("output", texts[track.saved]), class_="row slider")


def _slider_note(tracks: list[_Track], offered: int) -> Markup:
    cut = f" Only the first {len(tracks)} are here." * (offered > len(tracks))
    note = f"One slider moves at a time, and the others go back to their saved values.{cut}"
    return tag("p", note, class_="muted") if len(tracks) > 1 else Markup()


def _switches(view: str, gated: bool) -> Markup:
    def group(name: str, title: str, labels: dict[str, str], chosen: str) -> Markup:
        options = (
            tag("label", tag("input", type="radio", name=name, value=value, checked=value == chosen), label)
            for value, label in labels.items()
        )
        return tag("span", tag("span", title, class_="muted"), *options, role="radiogroup", aria_label=title)

    kinds = group("kind", "Error bars", {"corrected": "corrected", "variational": "variational"}, "corrected")
    parts = group("part", "Std map", {"paper": "paper's", "whole": "whole", "routing": "routing"}, view)
    return tag("div", kinds, gated and parts, class_="row switches")


def _document(title: str, body: Markup, data: dict[str, object]) -> str:
    style, script = (files(__package__).joinpath(name).read_text("utf-8") for name in ("page.css", "page.js"))
    packed = base64.b64encode(gzip.compress(encode(data).encode(), mtime=0)).decode()
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    # The browser itself then refuses any request, and any script but this one.
    policy = (
        f"default-src 'none'; img-src data:; font-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    )
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
{tag("title", title)}
<style>{style}</style>
{tag("h1", title)}
<noscript>The replay and the controls need JavaScript.</noscript>
{tag("main", body)}
<script type="application/octet-stream" id="data">{packed}</script>
<script type="module">{script}</script>
</html>
"""
