"""Sparse Gaussian algebra: affine functions of unknown vectors, and the elimination that solves for those vectors."""
