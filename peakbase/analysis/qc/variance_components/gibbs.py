"""Variance components by Gibbs sampling, all peaks and chains at once.

Each factor's standard deviation has a half-Cauchy prior on the scale of the peak's own (Gelman
2006); the mean and the logarithm of the residual variance have flat ones. Two further exact moves
make short chains enough: each standard deviation is drawn again with its standardised effects held
(Yu and Meng 2011), and effects are traded between a factor and those nested in it.
"""

from collections.abc import Sequence

import numpy as np

from peakbase.analysis.qc.variance_components.factors import indicator
from peakbase.values import notes
from peakbase.values.arrays import Floats, Ints

N_CHAINS = 3
# The paper's share: 5,000 of 25,000.
_BURN_IN = 0.2
_MOST_DRAWS_KEPT = 2000
_NUMBERS_AT_ONCE, _PEAKS_AT_ONCE = 150_000, 100
_LEAST_VARIANCE = 1e-12


def sample(values: Floats, factors: Sequence[Ints], iterations: int, seed: int) -> Floats:
    """`values` is spectra × peaks, none constant. Gives peaks × components, the residual last,
    × the posterior median, its 2.5% and 97.5% quantiles, and the scale reduction factor."""
    rng = np.random.default_rng(seed)
    scale = values.std(axis=0)
    standard = (values - values.mean(axis=0)) / scale
    width = int(np.clip(_NUMBERS_AT_ONCE // (N_CHAINS * len(values)), 1, _PEAKS_AT_ONCE))
    summaries = []
    with notes.progress("Sampling", len(scale)) as advance:
        for start in range(0, len(scale), width):
            some = standard[:, start : start + width]
            draws = _draws(rng, np.tile(some, N_CHAINS), factors, iterations)
            draws = draws.reshape(len(draws), -1, N_CHAINS, some.shape[1]).transpose(2, 0, 3, 1)
            quantiles = np.quantile(draws, [0.5, 0.025, 0.975], axis=(0, 1))
            quantiles *= scale[start : start + width, None] ** 2
            summaries.append(np.dstack([*quantiles, scale_reduction(np.log(draws))]))
            advance(some.shape[1])
    return np.concatenate(summaries)


def scale_reduction(draws: Floats) -> Floats:
    """Gelman and Rubin's factor, for chains × draws × anything, with each chain cut in two."""
    length = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :length], draws[:, -length:]])
    within = np.maximum(halves.var(axis=1, ddof=1).mean(axis=0), 1e-300)
    between = halves.mean(axis=1).var(axis=0, ddof=1)
    return np.asarray(np.sqrt((length - 1) / length + between / within))


def _draws(
    rng: np.random.Generator, values: Floats, factors: Sequence[Ints], iterations: int
) -> Floats:
    """Draws × components × columns of `values`."""
    n_spectra, width = values.shape
    summing = [indicator(levels).T.tocsr() for levels in factors]
    counts = [np.bincount(levels)[:, None] for levels in factors]
    nestings = _nestings(factors)
    effects = [np.zeros((len(count), width)) for count in counts]
    # The chains start far apart, or their agreement would show nothing.
    variance = np.exp(rng.normal(-1.5, 1.5, (len(factors) + 1, width)))
    left = values.copy()
    first_kept = int(_BURN_IN * iterations)
    keep = range(first_kept, iterations, -(-(iterations - first_kept) // _MOST_DRAWS_KEPT))
    kept = []

    def normal(total: Floats, precision: Floats) -> Floats:
        return np.asarray(
            (total + rng.standard_normal(total.shape) * np.sqrt(precision)) / precision
        )

    def inverse_gamma(shape: float, rate: Floats) -> Floats:
        return np.asarray(np.maximum(rate / rng.standard_gamma(shape, width), _LEAST_VARIANCE))

    for iteration in range(iterations):
        noise = variance[-1]
        left -= normal(left.sum(axis=0) / noise, n_spectra / noise)
        for at, levels in enumerate(factors):
            weight = counts[at] / noise
            total = summing[at] @ left / noise + weight * effects[at]
            drawn = normal(total, weight + 1 / variance[at])
            # The half-Cauchy prior is a mixture of inverse gammas, and also one of normals.
            rate = 1 / inverse_gamma(1, 1 + 1 / variance[at]) + (drawn**2).sum(axis=0) / 2
            own = inverse_gamma((len(drawn) + 1) / 2, rate)
            drawn /= np.sqrt(own)
            precision = (weight * drawn**2).sum(axis=0) + 1 / inverse_gamma(1, (1 + own) / 2)
            deviation = normal((drawn * total).sum(axis=0), precision)
            drawn *= deviation
            variance[at] = np.maximum(deviation**2, _LEAST_VARIANCE)
            left -= (drawn - effects[at])[levels]
            # The mean takes up this shift, so what is left stays as it is.
            effects[at] = drawn - normal(
                drawn.sum(axis=0) / variance[at], len(drawn) / variance[at]
            )
        for outer, inner, parent, children in nestings:
            total = children @ effects[inner] / variance[inner] - effects[outer] / variance[outer]
            precision = np.bincount(parent)[:, None] / variance[inner] + 1 / variance[outer]
            traded = normal(total, precision)
            effects[outer] += traded
            effects[inner] -= traded[parent]
        variance[-1] = inverse_gamma(n_spectra / 2, np.einsum("ij,ij->j", left, left) / 2)
        if iteration in keep:
            kept.append(variance.copy())
    return np.array(kept)


def _nestings(factors: Sequence[Ints]) -> list[tuple[int, int, Ints, Floats]]:
    """Each factor with one nested in it, the inner levels' parents, and the parents' children."""
    found = []
    for inner, levels in enumerate(factors):
        for outer, outer_levels in enumerate(factors):
            parent = np.zeros(levels.max() + 1, np.intp)
            parent[levels] = outer_levels
            if outer != inner and (parent[levels] == outer_levels).all():
                found.append((outer, inner, parent, indicator(parent).T.toarray()))
    return found
