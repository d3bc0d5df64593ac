"""Notices when the groups were measured under different conditions."""

import shlex
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from peakbase.values.arrays import Ints
from peakbase.values.errors import listing

# A randomised design is this uneven once in a hundred.
_UNEVEN_P = 0.01
# Groups that share no level are worth a word on less evidence: two samples of each suffice.
_APART_P = 0.1
# In a very large study a trivial imbalance is significant too. This is Cramér's V.
_LEAST_ASSOCIATION = 0.1


def confounding(groups: Sequence[str], factors: Mapping[str, Sequence[str | None]]) -> list[str]:
    """A sentence for each factor, such as study or plate, that goes with the group."""
    sentences = (_sentence(groups, field, levels) for field, levels in factors.items())
    return [sentence for sentence in sentences if sentence]


def _sentence(groups: Sequence[str], field: str, levels: Sequence[str | None]) -> str | None:
    known = [(group, level) for group, level in zip(groups, levels, strict=True) if level]
    group_names, group = np.unique([pair[0] for pair in known], return_inverse=True)
    level_names, level = np.unique([pair[1] for pair in known], return_inverse=True)
    if min(len(group_names), len(level_names)) < 2:
        return None
    counts = np.zeros((len(level_names), len(group_names)), dtype=int)
    np.add.at(counts, (level, group), 1)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(known)
    by_level = ((counts - expected) ** 2 / expected).sum(axis=1)
    p, association = _dependence(counts, float(by_level.sum()))

    examples = "; ".join(
        f"{level_names[row]} has "
        + listing(f"{n} {name}" for n, name in zip(counts[row], group_names, strict=True) if n)
        for row in np.sort(np.argsort(-by_level, kind="stable")[:3])
    )
    if ((counts > 0).sum(axis=1) == 1).all() and p < _APART_P:
        return (
            f"Group is completely confounded with {field} ({examples}). Any difference may be one "
            f"of {field}, and no test can tell: measure the groups together."
        )
    if p < _UNEVEN_P and association >= _LEAST_ASSOCIATION:
        return (
            f"Group is confounded with {field} ({examples}). A difference may be one of {field}: "
            f"compare within each with --stratify {shlex.quote(field)}."
        )
    return None


def _dependence(counts: Ints, pearson: float) -> tuple[float, float]:
    """The p-value of the N − 1 χ² test, which holds for sparse tables too, and Cramér's V."""
    n = int(counts.sum())
    rows, columns = counts.shape
    p = chdtrc((rows - 1) * (columns - 1), pearson * (n - 1) / n)
    return float(p), (pearson / n / (min(rows, columns) - 1)) ** 0.5
