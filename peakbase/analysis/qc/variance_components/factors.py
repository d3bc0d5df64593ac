"""Random factors, and whether a design can tell them apart."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from peakbase.values.arrays import Ints
from peakbase.values.errors import listing


def indicator(levels: Ints) -> sparse.csr_array:
    """Spectra × levels. Levels are numbered from 0 without gaps."""
    return sparse.csr_array((np.ones(len(levels)), (np.arange(len(levels)), levels)))


def confusion(factors: Mapping[str, Ints]) -> str | None:
    """Why the factors' variances cannot all be estimated, or None if they can.

    They can when the covariance patterns of the factors and the residual, with the mean taken out,
    are linearly independent.
    """
    for name, levels in factors.items():
        if levels.max() == 0:
            return f"{name} has only one value"
        if levels.max() == len(levels) - 1:
            return (
                f"no two spectra have the same {name}, so it cannot be told apart from the residual"
            )
    n_spectra = len(next(iter(factors.values())))
    patterns = [indicator(levels) for levels in (*factors.values(), np.arange(n_spectra))]
    overlap = np.array([[_overlap(one, other) for one in patterns] for other in patterns])
    size = np.sqrt(np.diag(overlap))
    values, vectors = np.linalg.eigh(overlap / size / size[:, None])
    if values[0] > 1e-10:
        return None
    involved = np.abs(vectors[:, values <= 1e-10]).max(axis=1) > 1e-5
    *others, last = np.array([*factors, "the residual"])[involved]
    return f"{listing(others)} and {last} cannot be told apart, since they group the spectra alike"


def _overlap(one: sparse.csr_array, other: sparse.csr_array) -> float:
    """The squared norm of the two factors' table of counts less its expected counts."""
    counts, n = one.T @ other, one.shape[0]
    rows, columns = one.sum(axis=0), other.sum(axis=0)
    expected = (rows @ rows) * (columns @ columns) / n**2
    return float((counts * counts).sum() - 2 * rows @ (counts @ columns) / n + expected)
