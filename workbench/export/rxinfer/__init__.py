"""A proper graph as Julia source for RxInfer."""

from workbench.export.rxinfer.program import OTHER_LINK_RULE, changes_link_rule, to_rxinfer

__all__ = ["OTHER_LINK_RULE", "changes_link_rule", "to_rxinfer"]
