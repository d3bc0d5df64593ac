"""Fisher's exact test of presence in two or more groups, as R's fisher.test."""

from functools import reduce
from math import prod

import numpy as np
from scipy.special import chdtrc, gammaln

from peakbase.values.arrays import Floats, Ints

# Tables this close in probability count as equally likely, whatever rounding made of them.
_SLACK = 1e-7
# With more tables than this to go through, more than two groups get Pearson's χ².
MOST_TABLES = 50_000


def fisher_p(present: Ints, sizes: Ints) -> Floats:
    """Both arrays have a row a group: samples with the peak, and samples measured."""
    tables, which = np.unique(np.concatenate([present, sizes]).T, axis=0, return_inverse=True)
    log_factorial = gammaln(np.arange(sizes.max(initial=0) + 1) + 1.0)
    p = []
    for table in tables:
        counts, n = np.split(table, 2)
        p.append(_table_p(counts[n > 0], n[n > 0], log_factorial))
    return np.array(p)[which.ravel()]


def _table_p(counts: Ints, sizes: Ints, log_factorial: Floats) -> float:
    total = int(counts.sum())
    if len(sizes) < 2:
        return np.nan
    if total in (0, sizes.sum()):
        return 1.0
    # The largest group's count follows from the others'.
    counts, sizes = counts[np.argsort(sizes)], np.sort(sizes)
    if len(sizes) > 2 and prod((sizes[:-1] + 1).tolist()) > MOST_TABLES:
        share = total / sizes.sum()
        pearson = ((counts - share * sizes) ** 2 / (sizes * share * (1 - share))).sum()
        return float(chdtrc(len(sizes) - 1, pearson))

    ways = [-log_factorial[: n + 1] - log_factorial[n::-1] for n in sizes]
    rest = total - reduce(np.add.outer, [np.arange(n + 1) for n in sizes[:-1]])
    possible = (rest >= 0) & (rest <= sizes[-1])
    weights = reduce(np.add.outer, ways[:-1])[possible] + ways[-1][rest[possible]]
    observed = sum(each[count] for each, count in zip(ways, counts, strict=True))
    chances = np.exp(weights - weights.max())
    return min(float(chances[weights <= observed + _SLACK].sum() / chances.sum()), 1.0)
