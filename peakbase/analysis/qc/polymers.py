"""Finds a polymer's ladder: strong peaks at equal steps, whose heights change smoothly."""

from dataclasses import dataclass, field

import numpy as np

from peakbase.values.arrays import Bools, Floats, Ints

# Repeat units. Tinuvin 622 leaches from plastic tubes (Nicolardi et al. 2010).
_KNOWN = {
    44.0262: "polyethylene glycol",
    58.0419: "polypropylene glycol",
    74.0188: "polysiloxane",
    113.0841: "nylon 6",
    226.1681: "nylon 66",
    283.1784: "Tinuvin 622",
}
_STEPS = (20.0, 420.0)
_STRONG_PEAKS = 60
_ALL_PEAKS = 400
_FEWEST_RUNGS = 5
# How often unrelated peaks, as crowded as these, may make as good a ladder.
_BY_CHANCE = 1e-4
_NEIGHBOURS_WITHIN = 4.0
_ERROR_WITHOUT_WIDTHS = 150e-6
_LEAST_ERROR = 0.03
# However wide the peaks, a named step is within this, in Da: average masses explain no more.
_NAMED_WITHIN = 0.25


@dataclass(frozen=True)
class Ladder:
    step: float
    name: str | None
    # Its part of the spectrum's summed peak intensity.
    share: float
    # The m/z and heights of its strong peaks.
    rungs: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)
    heights: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)

    def __str__(self) -> str:
        kind = f", {self.name}" if self.name else ""
        return f"a polymer ladder (step {self.step:.2f}{kind}) is {self.share:.0%} of the signal"


def find_ladder(mz: Floats, intensity: Floats, width: Floats) -> Ladder | None:
    """Peaks are in ascending m/z. Widths may be NaN."""
    if len(mz) < _FEWEST_RUNGS:
        return None
    order = np.argsort(-intensity, kind="stable")
    strong, many = np.sort(order[:_STRONG_PEAKS]), np.sort(order[:_ALL_PEAKS])
    relative = width[strong] / mz[strong]
    known = relative[np.isfinite(relative)]
    error = np.maximum(
        mz * (np.median(known) / 4 if len(known) else _ERROR_WITHOUT_WIDTHS), _LEAST_ERROR
    )
    step, n_rungs, on_ladder = _ladders(mz[strong], intensity[strong], error[strong], *_STEPS)
    n_steps, long = len(step), n_rungs >= _FEWEST_RUNGS
    if not long.any():
        return None
    slack = error[strong][on_ladder.argmax(axis=1)]
    within = np.clip(slack / 2, _LEAST_ERROR, _NAMED_WITHIN)
    named = np.abs(step[:, None] - list(_KNOWN)) <= within[:, None]
    n_tried = np.where(named.any(axis=1), named.any(axis=1).sum(), n_steps)
    chance = n_tried * _chance(mz[strong], error[strong], on_ladder)
    believed = long & (chance < _BY_CHANCE)
    if not believed.any():
        return None
    best = int(np.argmax(believed * (on_ladder @ intensity[strong])))
    # Other end groups, adducts and isotopes make ladders of their own, with the same step.
    limits = step[best] - slack[best], step[best] + slack[best]
    _, n_rungs, parallel = _ladders(mz[many], intensity[many], error[many], *limits)
    members = np.union1d(
        strong[on_ladder[best]], many[parallel[n_rungs >= _FEWEST_RUNGS].any(axis=0)]
    )
    name = list(_KNOWN.values())[named[best].argmax()] if named[best].any() else None
    share, rungs = intensity[members].sum() / intensity.sum(), strong[on_ladder[best]]
    return Ladder(float(step[best]), name, float(share), mz[rungs], intensity[rungs])


def _ladders(
    mz: Floats, intensity: Floats, error: Floats, low: float, high: float
) -> tuple[Floats, Ints, Bools]:
    """Climbs from each pair of peaks that is a step apart. Gives steps, lengths and members."""
    apart = mz - mz[:, None]
    first, last = np.nonzero((apart >= np.maximum(low, 8 * error)) & (apart <= high))
    alike = _alike(intensity[first], intensity[last])
    first, last = first[alike], last[alike]
    n_rungs, climbing = np.full(len(first), 2), np.arange(len(first))
    members = np.zeros((len(first), len(mz)), bool)
    members[climbing, first] = members[climbing, last] = True
    while len(climbing):
        top = last[climbing]
        wanted = mz[top] + (mz[top] - mz[first[climbing]]) / (n_rungs[climbing] - 1)
        nearest = np.searchsorted((mz[1:] + mz[:-1]) / 2, wanted)
        found = (np.abs(mz[nearest] - wanted) <= error[nearest]) & (nearest > top)
        found &= _alike(intensity[nearest], intensity[top])
        climbing = climbing[found]
        last[climbing] = nearest[found]
        n_rungs[climbing] += 1
        members[climbing, nearest[found]] = True
    return (mz[last] - mz[first]) / (n_rungs - 1), n_rungs, members


def _chance(mz: Floats, error: Floats, members: Bools) -> Floats:
    """That some peak lies on each rung after the first two."""
    at = np.arange(len(mz))
    before, after = np.maximum(at - 4, 0), np.minimum(at + 4, len(mz) - 1)
    density = (after - before) / np.maximum(mz[after] - mz[before], error)
    # Peptides gather near whole masses, so a narrow window helps less than it seems to.
    hit = np.minimum(2 * np.maximum(error, 0.2) * density, 1)
    return np.asarray(np.exp((members & (members.cumsum(axis=1) > 2)) @ np.log(hit)))


def _alike(one: Floats, other: Floats) -> Bools:
    return np.less_equal(np.maximum(one, other), _NEIGHBOURS_WITHIN * np.minimum(one, other))
