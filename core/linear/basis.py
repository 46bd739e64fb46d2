"""A change of basis in which collinear features are orthogonal."""

from __future__ import annotations

import numpy as np

from core.graph.data import Array, is_collinear

_DEPENDENT = 1e-13
"""A column with no more than this share of its length left is a combination of the earlier ones."""


def decorrelating_basis(features: list[Array]) -> Array | None:
    """A triangular T of determinant 1 for which the columns of features·T are orthogonal; None if none is needed.

    This is Gram–Schmidt, on the R of a QR decomposition. Nothing is projected on a dependent column, which stays zero.
    """
    rows = features[0] if len(features) == 1 else np.concatenate(features)
    if not is_collinear(rows):
        return None
    columns = np.asarray(np.linalg.qr(rows, mode="r"))
    basis, lengths = np.eye(rows.shape[1]), np.linalg.norm(columns, axis=0)
    for number, column in enumerate(columns.T):
        if np.linalg.norm(column) > _DEPENDENT * lengths[number]:
            later = slice(number + 1, None)
            shares = column @ columns[:, later] / (column @ column)
            columns[:, later] -= np.outer(column, shares)
            basis[:, later] -= np.outer(basis[:, number], shares)
    return basis
