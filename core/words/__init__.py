"""Reusable subgraphs: the built-in ones, and how any of them expands into letters."""

from core.words.expansion import BUILT_IN, PortFinder, expand, flat_port, ports_of, uniform_holder, word_problems

__all__ = ["BUILT_IN", "PortFinder", "expand", "flat_port", "ports_of", "uniform_holder", "word_problems"]
