"""Variance components by REML or ML, for many peaks that share one design.

The unknowns are the factors' variances relative to the residual's. The factor with most levels is
eliminated in closed form, which leaves a small matrix a peak, and all peaks take their Newton
steps together, with the average information (Gilmour et al. 1995) for a Hessian.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from peakbase.analysis.qc.variance_components.factors import indicator
from peakbase.values.arrays import Bools, Floats, Ints

_MOST_STEPS, _MOST_HALVINGS = 300, 25
# A step that promises less than this fall in deviance ends the search.
_CLOSE_ENOUGH = 1e-8
_LARGEST_RATIO = 1e8
_NUMBERS_AT_ONCE = 2_000_000


@dataclass
class _Fit:
    """An entry a peak."""

    ratios: Floats
    deviance: Floats
    squares: Floats
    gradient: Floats
    information: Floats


def fit(values: Floats, factors: Sequence[Ints], restricted: bool) -> tuple[Floats, Bools]:
    """`values` is spectra × peaks, none constant. Gives peaks × components, the residual last,
    and whether each peak's search converged."""
    order = np.argsort([-levels.max() for levels in factors], kind="stable")
    model = _Model([factors[at] for at in order], restricted)
    scale = values.std(axis=0)
    standard = ((values - values.mean(axis=0)) / scale).T
    size = max(model.rest.shape[1] ** 2, len(values) * len(factors))
    n_batches = min(1 + len(standard) * size // _NUMBERS_AT_ONCE, len(standard))
    parts = [_search(model, some) for some in np.array_split(standard, n_batches)]
    variances, converged = (np.concatenate(part) for part in zip(*parts, strict=True))
    return variances[:, [*np.argsort(order), -1]] * scale[:, None] ** 2, converged


def _search(model: "_Model", values: Floats) -> tuple[Floats, Bools]:
    best = model.at(np.full((len(values), len(model.patterns)), 0.2), values)
    searching, stuck = np.ones(len(values), bool), np.zeros(len(values), bool)
    for _ in range(_MOST_STEPS):
        step = _newton_step(best)
        promise = -(step * best.gradient).sum(axis=1)
        searching &= promise > _CLOSE_ENOUGH
        if not len(trying := np.flatnonzero(searching)):
            break
        for halvings in range(_MOST_HALVINGS):
            ratios = np.clip(best.ratios[trying] + step[trying] / 2**halvings, 0, _LARGEST_RATIO)
            tried = model.at(ratios, values[trying])
            expected = ((ratios - best.ratios[trying]) * best.gradient[trying]).sum(axis=1)
            # A step that gains much less than it promised has overshot, and would zigzag.
            better = tried.deviance < best.deviance[trying] + 0.2 * np.minimum(expected, 0)
            for name, found in vars(tried).items():
                getattr(best, name)[trying[better]] = found[better]
            if not len(trying := trying[~better]):
                break
        searching[trying], stuck[trying] = False, promise[trying] > 1e-3
    residual = best.squares / model.freedom
    # With no residual at all the likelihood has no maximum.
    failed = searching | stuck | (best.ratios >= _LARGEST_RATIO).any(axis=1)
    return np.column_stack([best.ratios * residual[:, None], residual]), ~failed


def _newton_step(at: _Fit) -> Floats:
    """A ratio at a bound stays there while the step would take it beyond."""
    low, high = at.ratios <= 0, at.ratios >= _LARGEST_RATIO
    free = ~((low & (at.gradient > 0)) | (high & (at.gradient < 0)))
    identity = np.eye(free.shape[1])
    curvature = np.einsum("pkk->pk", at.information)
    # Where the data say next to nothing of a ratio, this sends it to zero and no further.
    least = np.abs(at.gradient) / (at.ratios + 1e-12) * (at.gradient > 0)
    lift = 1e-9 * curvature + 1e-30 + np.maximum(least / 2 - curvature, 0)
    for _ in range(2):
        system = at.information * free[:, :, None] * free[:, None, :]
        system += identity * np.where(free, lift, 1)[:, None, :]
        step = -np.linalg.solve(system, (at.gradient * free)[..., None])[..., 0]
        free &= ~((low & (step < 0)) | (high & (step > 0)))
    return np.asarray(step * free)


class _Model:
    def __init__(self, factors: Sequence[Ints], restricted: bool) -> None:
        """The first factor is the one to eliminate."""
        self.patterns = [indicator(levels) for levels in factors]
        self.restricted = restricted
        self.freedom = len(factors[0]) - restricted
        self.first = self.patterns[0]
        self.counts = self.first.sum(axis=0)
        # The other factors' levels, then the mean.
        mean = indicator(np.zeros(len(factors[0]), np.intp))
        self.rest = sparse.csr_array(sparse.hstack([*self.patterns[1:], mean]))
        self.owner = np.repeat(np.arange(1, len(factors)), [p.shape[1] for p in self.patterns[1:]])
        self.gram = (self.rest.T @ self.rest).toarray()
        # Levels of the first factor that have equally many spectra enter alike.
        shared = sparse.csr_array(self.first.T @ self.rest)
        self.sizes = np.unique(self.counts)
        blocks = (shared[np.flatnonzero(self.counts == size)] for size in self.sizes)
        self.by_size = np.array([(block.T @ block).toarray() for block in blocks])

    def at(self, ratios: Floats, values: Floats) -> _Fit:
        first = ratios[:, :1]
        damping = 1 / (1 + first * self.sizes)
        gram = self.gram - np.tensordot(first * damping, self.by_size, 1)
        root = np.column_stack([np.sqrt(ratios[:, self.owner]), np.ones(len(ratios))])
        outer = root[:, :, None] * root[:, None, :]
        system = gram * outer + np.diag(np.append(np.ones(len(self.owner)), 0))
        inverse = np.linalg.inv(system) * outer
        log_size = np.linalg.slogdet(system if self.restricted else system[:, :-1, :-1])[1]
        log_size += np.log1p(first * self.counts).sum(axis=1)
        shrink = first / (1 + first * self.counts)

        def without_first(vectors: Floats) -> Floats:
            return np.asarray(vectors - (vectors @ self.first * shrink) @ self.first.T)

        def project(vectors: Floats) -> Floats:
            whitened = without_first(vectors)
            effects = np.einsum("pij,pj->pi", inverse, whitened @ self.rest)
            return whitened - without_first(effects @ self.rest.T)

        left = project(values)
        squares = np.maximum((left * values).sum(axis=1), 1e-300)
        spread = np.stack([left @ pattern @ pattern.T for pattern in self.patterns], axis=1)
        explained = np.einsum("pkn,pn->pk", spread, left) / squares[:, None]
        projected = np.stack([project(one) for one in spread.swapaxes(0, 1)], axis=2)
        information = spread @ projected / squares[:, None, None]
        information -= explained[:, :, None] * explained[:, None, :]
        return _Fit(
            ratios,
            log_size + self.freedom * np.log(squares),
            squares,
            self._traces(first, damping, gram, inverse) - self.freedom * explained,
            self.freedom * information,
        )

    def _traces(self, first: Floats, damping: Floats, gram: Floats, inverse: Floats) -> Floats:
        """The slope of the log determinant by each ratio."""
        if not self.restricted:
            # ML takes the mean as known, so its part comes out of the inverse.
            mean = inverse[:, -1]
            inverse = inverse - mean[:, :, None] * mean[:, None, :] / mean[:, -1, None, None]
        own = (self.counts / (1 + first * self.counts)).sum(axis=1)
        own -= (np.tensordot(inverse, self.by_size, ((1, 2), (1, 2))) * damping**2).sum(axis=1)
        levels = np.einsum("pii->pi", gram) - ((gram @ inverse) * gram).sum(axis=2)
        others = levels[:, :-1] @ np.equal.outer(self.owner, np.arange(1, len(self.patterns)))
        return np.column_stack([own, others])
