"""The page inside a Jupyter notebook."""

from __future__ import annotations

import asyncio

import panel as pn

from core import Graph, Result
from workbench.app.page import Page
from workbench.files.first_screen import FirstScreen, first_screen, for_the_canvas


class Editor:
    """Shows as the editor when it is a cell's value."""

    def __init__(self, page: Page) -> None:
        self._page = page

    @property
    def graph(self) -> Graph:
        """The graph as it is on the canvas now."""
        return self._page.session.graph

    @property
    def result(self) -> Result | None:
        """Its posteriors; None while it is improper or still running."""
        return self._page.session.result

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> object:
        return self._page._repr_mimebundle_(include, exclude)


def open_editor(graph: Graph | None, height: int) -> Editor:
    if not isinstance(graph, Graph | None):
        raise TypeError(f"embed takes a Graph, such as model.graph() or load(path), and got {type(graph).__name__}.")
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        raise RuntimeError("embed works in a Jupyter notebook. Elsewhere, run `factor-workbench serve`.") from None
    pn.extension(inline=True)
    first = first_screen() if graph is None else FirstScreen(for_the_canvas(graph))
    return Editor(Page(first, sizing_mode="stretch_width", height=height))
