"""Notices when the groups differ in something besides their group."""

import shlex
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from peakbase.analysis.comparisons.balance import Balance
from peakbase.analysis.comparisons.design import Design
from peakbase.analysis.comparisons.factors import Factor, is_batch
from peakbase.analysis.comparisons.linear import indicators
from peakbase.analysis.comparisons.question import Question
from peakbase.analysis.statistics.trend import scaled_ranks
from peakbase.values.errors import listing

# The share of randomised designs in which any field is called uneven. The fields divide it.
UNEVEN_P = 0.015
# Groups that share no batch are worth a word on less evidence: two samples of each suffice.
_APART_P = 0.1
# In a very large study a trivial imbalance is significant too. This is Cramér's V.
_LEAST_ASSOCIATION = 0.1
_MOST_SENTENCES = 3
_IN_WORDS = {
    "run_order": "run order",
    "file_order": "file order, along which the spectra drift",
    "spot_row": "the spots' row",
    "spot_column": "the spots' column",
}


class _Finding(NamedTuple):
    p: float
    apart: bool
    factor: Factor
    balance: Balance


def confounding(
    groups: Sequence[str] | Balance,
    factors: Mapping[str, Sequence[str | None] | Factor],
    question: Question | None = None,
) -> list[str]:
    """A sentence for each factor, such as plate or age, that goes with what is compared."""
    balance = groups if isinstance(groups, Balance) else Balance.of(Design(groups))
    looked_at = [
        found
        for name, own in factors.items()
        if (found := _look(balance, own if isinstance(own, Factor) else _of_labels(name, own)))
    ]
    limit = UNEVEN_P / max(len(looked_at), 1)
    uneven = [
        found
        for found in looked_at
        if found.p < (_APART_P if found.apart and is_batch(found.factor.name) else limit)
    ]
    uneven.sort(key=lambda found: (not found.apart, found.p))
    sentences = [_sentence(found, question or Question()) for found in uneven[:_MOST_SENTENCES]]
    if rest := [found.factor.name for found in uneven[_MOST_SENTENCES:]]:
        sentences.append(f"What is compared also goes with {listing(rest)}.")
    return sentences


def _of_labels(name: str, labels: Sequence[str | None]) -> Factor:
    return Factor(name, [[label] if label else [] for label in labels])


def _look(balance: Balance, factor: Factor) -> _Finding | None:
    """None if it does not vary where groups can be compared."""
    known = factor.known
    if known.sum() < 3:
        return None
    balance, levels = (
        balance.among(known),
        [own for own, k in zip(factor.levels, known, strict=True) if k],
    )
    if factor.numbers is not None:
        ranks = scaled_ranks(factor.numbers[known, None])[:, 0]
        regressors = Factor("", levels, ranks, factor.curved).regressors
        factor, apart = Factor(factor.name, levels, factor.numbers[known], factor.curved), False
    else:
        factor = Factor(factor.name, levels)
        # Plates that share a sample's spots are as one. Each such island may hold one group only.
        on = csr_array(factor.regressors)
        n_islands, island = connected_components(on @ on.T, directed=False)
        if n_islands == len(levels):
            return None
        apart = (
            balance.numbers is None
            and len({*zip(island, balance.groups, strict=True)}) == n_islands
        )
        regressors = indicators(island) if apart else factor.regressors
    found = balance.dependence(regressors, relabel=not apart)
    if not found:
        return None
    return _Finding(found.p if found.strength >= _LEAST_ASSOCIATION else 1, apart, factor, balance)


def _sentence(found: _Finding, question: Question) -> str:
    factor, by = found.factor, question.by[0].upper() + question.by[1:]
    name = _IN_WORDS.get(factor.name, factor.name)
    short = name.partition(",")[0] if factor.name in _IN_WORDS else name
    opening = f"{by} is {'completely ' * found.apart}confounded with {name} ({_examples(found)})."
    if found.apart or not found.balance.separable_from(factor.regressors):
        unless = "Any" if is_batch(factor.name) else f"Unless it only restates {question.by}, any"
        return (
            f"{opening} {unless} difference may be one of {short}, and no test can tell: measure "
            "the groups together."
        )
    field = shlex.quote(factor.name)
    ranks_serve = question.test in ("wilcoxon", "exact") and not question.paired_by
    if (
        ranks_serve
        and factor.numbers is None
        and not factor.crosses_replicates
        and _strata_remain(found)
    ):
        remedy = f"compare within each with --stratify {field}"
    else:
        test = "" if question.test == "linear" else "--test linear "
        remedy = f"adjust for it with {test}--covariate {field}"
    return f"{opening} A difference may be one of {short}: {remedy}."


def _strata_remain(found: _Finding) -> bool:
    """Whether some stratum would still hold two groups."""
    strata = list(zip(found.balance.stratum, (own[0] for own in found.factor.levels), strict=True))
    return len({*zip(strata, found.balance.groups, strict=True)}) > len({*strata})


def _examples(found: _Finding) -> str:
    factor, balance = found.factor, found.balance
    if factor.numbers is not None and balance.numbers is not None:
        ranks = scaled_ranks(np.column_stack([factor.numbers, balance.numbers]))
        return f"rank correlation {np.asarray(np.corrcoef(ranks.T))[0, 1]:.2f}"
    names, members = sorted(set(balance.groups)), indicators(balance.groups)
    if factor.numbers is not None:
        # A label, since a date is not read as its number of days.
        ordered = np.argsort(factor.numbers, kind="stable")
        middles = (own[len(own) // 2] for own in (ordered[m[ordered] > 0] for m in members.T))
        medians = (
            f"{factor.levels[at][0]} in {name}" for at, name in zip(middles, names, strict=True)
        )
        return f"median {listing(medians, 4)}"
    on = factor.regressors > 0
    if balance.numbers is not None:
        means = balance.numbers @ on / on.sum(axis=0)
        return (
            f"lowest in {factor.names[means.argmin()]}, highest in {factor.names[means.argmax()]}"
        )
    counts = (on.T @ members).astype(int)
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    by_level = ((counts - expected) ** 2 / expected).sum(axis=1)
    return "; ".join(
        f"{factor.names[row]} has "
        + listing(f"{n} {name}" for n, name in zip(counts[row], names, strict=True) if n)
        for row in np.sort(np.argsort(-by_level, kind="stable")[:3])
    )
