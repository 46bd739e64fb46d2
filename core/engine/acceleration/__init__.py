"""Fewer sweeps to the same optimum: squared extrapolation, and L-BFGS where that is slow."""
