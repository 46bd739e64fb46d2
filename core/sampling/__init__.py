"""Draws from the true posterior of a graph, to set beside the variational beliefs."""
