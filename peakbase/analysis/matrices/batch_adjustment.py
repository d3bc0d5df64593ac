"""Takes differences between studies or plates out of an intensity matrix."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from peakbase.values.arrays import Floats, Ints, Numbers
from peakbase.values.errors import PeakbaseError, listing


def adjust_batches(
    intensity: Floats, batches: Sequence[str], groups: Sequence[str] | None = None
) -> Floats:
    """Divide each batch by its own factor, a column at a time.

    The factors come from least squares on log intensity = group + batch, so a batch is not
    corrected for holding more cases. Cells that are zero or NaN take no part and stay as they are.
    """
    if not all(batches) or (groups is not None and not all(groups)):
        raise PeakbaseError(
            "Some samples have no batch or no group. Label them, or leave them out of the matrix."
        )
    batch_names, batch = np.unique(list(batches), return_inverse=True)
    group = np.unique([""] * len(batch) if groups is None else list(groups), return_inverse=True)[1]
    adjusted = np.array(intensity, dtype=float)
    if len(batch_names) < 2:
        return adjusted
    _require_separable(batch_names, batch, group)
    shape = (len(batch_names), int(group.max()) + 1)
    for column in adjusted.T:
        rows = np.flatnonzero(column > 0)
        if len(rows):
            effect = _batch_effects(np.log(column[rows]), batch[rows], group[rows], shape)
            # Centring keeps the column's geometric mean.
            column[rows] /= np.exp(effect[batch[rows]] - effect[batch[rows]].mean())
    return adjusted


def _require_separable(names: Numbers, batch: Ints, group: Ints) -> None:
    if len(names) == len(batch):
        raise PeakbaseError(
            "Every sample is a batch of its own, so adjusting would erase every difference. "
            "Adjust by a field that samples share, such as study or plate."
        )
    holds = csr_array((np.ones(len(batch)), (batch, group)))
    n_islands, island = connected_components(holds @ holds.T, directed=False)
    if n_islands > 1:
        raise PeakbaseError(
            f"Batch and group cannot be told apart: no group in {listing(names[island == 0])} is "
            f"also in {listing(names[island > 0])}. Adjusting would remove the difference between "
            "groups too. Adjust by another field, or not at all."
        )


def _batch_effects(logs: Floats, batch: Ints, group: Ints, shape: tuple[int, int]) -> Floats:
    """Least squares, with the batch terms eliminated, since batches far outnumber groups."""
    counts = np.bincount(batch * shape[1] + group, minlength=shape[0] * shape[1]).reshape(shape)
    sizes = np.maximum(counts.sum(axis=1), 1)
    batch_means = np.bincount(batch, logs, shape[0]) / sizes
    mix = counts / sizes[:, None]
    information = np.diag(counts.sum(axis=0)) - counts.T @ mix
    sizes_of_axes, axes = np.linalg.eigh(information)
    known = sizes_of_axes > 1e-8
    within = np.bincount(group, logs - batch_means[batch], shape[1])
    group_effect = axes[:, known] @ (within @ axes[:, known] / sizes_of_axes[known])
    effect: Floats = batch_means - mix @ group_effect
    # Where this column's zeros leave a difference that could be batch or group, it stays.
    ambiguous = mix @ axes[:, ~known]
    root = np.sqrt(counts.sum(axis=1))
    effect -= ambiguous @ np.linalg.lstsq(ambiguous * root[:, None], effect * root, 1e-8)[0]
    return effect
