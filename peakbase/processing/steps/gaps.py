"""Puts back the rows that an export left out because their intensity was zero."""

import numpy as np

from peakbase.processing.steps.widths import even_cells
from peakbase.values.arrays import Floats

_MOST_POINTS = 20_000_000
_STEPS_A_BLOCK = 200


def fill_gaps(mz: Floats, intensity: Floats) -> tuple[Floats, Floats]:
    steps = np.diff(mz)
    # Most axes are whole, which shows in no step being much longer than the one before it.
    if len(steps) < 8 or ((steps[1:] < 1.5 * steps[:-1]).all() and steps[0] < 1.5 * steps[1]):
        return mz, intensity
    spans = steps / _usual_step(mz, steps)
    # Rounded m/z values make steps of two; only lost rows make longer ones.
    if spans.max() < 3.5 or spans.sum() > _MOST_POINTS:
        return mz, intensity
    counts = np.maximum(np.rint(spans), 1).astype(np.intp)
    kept = np.concatenate([[0], np.cumsum(counts)])
    everywhere = np.arange(kept[-1] + 1)
    gaps = np.flatnonzero(counts > 1)
    edge_level = np.median(np.minimum(intensity[gaps], intensity[gaps + 1]))
    if len(gaps) < 10 and edge_level > 0.01 * intensity.max():
        # A stretch that was cut out, not zeros: bridge it, so that its edges are not peaks.
        filled = np.interp(everywhere, kept, intensity).astype(intensity.dtype)
    else:
        filled = np.zeros(len(everywhere), intensity.dtype)
        filled[kept] = intensity
    return np.interp(everywhere, kept, mz), filled


def _usual_step(mz: Floats, steps: Floats) -> Floats:
    """The digitiser's step at each point: it changes smoothly, and lost rows only lengthen it."""
    blocks = even_cells(len(steps), _STEPS_A_BLOCK)
    positive = np.where(steps > 0, steps, np.inf)
    position = np.log(mz[blocks.centres.astype(np.intp)])
    short = blocks.sorted_samples(positive, 64)[:, 3]
    known = np.isfinite(short)
    if not known.any():
        return np.full(len(steps), np.inf)
    # Steps grow about as a power of m/z: take that out before comparing them within a block.
    power = 0.5
    if known.sum() > 2 and np.ptp(position[known]) > 0.05:
        power = float(np.clip(np.polyfit(position[known], np.log(short[known]), 1)[0], 0, 2))
    trend = mz[:-1] ** power
    level = blocks.sorted_samples(positive / trend, 64)
    single = level < 1.5 * level[:, 3:4]
    usual = np.where(single, level, 0).sum(axis=1) / np.maximum(single.sum(axis=1), 1)
    step: Floats = trend * np.interp(np.arange(len(steps)), blocks.centres[known], usual[known])
    return step
