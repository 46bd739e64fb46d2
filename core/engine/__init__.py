"""Variational message passing. To read it in order: `network` holds the `state`, `known` fills in what is given,
`schedule` orders the `updates`, `start` gives them first beliefs, and `sweeper` runs them, with `acceleration`.
"""
