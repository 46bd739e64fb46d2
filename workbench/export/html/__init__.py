"""A graph as one web page that needs no server: its picture, its messages, its plots and its sliders."""

from workbench.export.html.page import to_html

__all__ = ["to_html"]
