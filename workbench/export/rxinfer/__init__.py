"""A proper graph as Julia source for RxInfer."""

from workbench.export.rxinfer.program import to_rxinfer

__all__ = ["to_rxinfer"]
