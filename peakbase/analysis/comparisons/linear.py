"""A design as a linear model of log2 intensity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from peakbase.analysis.comparisons import contrasts, intensity_tests
from peakbase.analysis.comparisons.contrasts import Columns
from peakbase.analysis.comparisons.design import Design, Layout
from peakbase.analysis.statistics import linear_model
from peakbase.analysis.statistics.effects import Estimate
from peakbase.analysis.statistics.linear_model import Fit, basis, log2_with_zeros, without
from peakbase.analysis.statistics.summaries import by_pattern, ratio
from peakbase.values.arrays import Floats, Ints, Numbers
from peakbase.values.errors import PeakbaseError, listing


def indicators(labels: Sequence[object] | Ints) -> Floats:
    """A column for each label."""
    names, which = np.unique([str(label) for label in labels], return_inverse=True)
    return np.equal.outer(which, np.arange(len(names))).astype(float)


def separable(terms: Floats, nuisance: Floats) -> bool:
    """Whether every difference among `terms` can be told from `nuisance`."""
    whole = basis(terms - terms.mean(axis=0))
    return basis(without(whole, basis(nuisance))).shape == whole.shape


@dataclass(frozen=True, eq=False)
class Model:
    """Its rows are independent: the samples that one person gave to one group are averaged."""

    layout: Layout
    averaging: csr_array
    terms: Floats
    nuisance: Floats
    contrasts: Floats

    @classmethod
    def of(cls, design: Design, layout: Layout) -> Self:
        terms, wanted = _terms(design, layout)
        covariates = dict(design.covariates)
        if design.strata is not None:
            covariates["the strata"] = indicators(design.strata)
        compared = np.sort(np.concatenate(layout.compared))
        people = [str(at) for at in range(len(terms))] if design.pairs is None else design.pairs
        rows: dict[tuple[str | None, str], int] = {}
        row_of = [rows.setdefault((people[at], design.groups[at]), len(rows)) for at in compared]
        shares = 1 / np.bincount(row_of)[row_of]
        averaging = csr_array((shares, (row_of, compared)), (len(rows), len(terms)))
        terms = averaging @ terms
        blocks = {name: averaging @ regressors for name, regressors in covariates.items()}
        nuisance = np.hstack([np.ones((len(rows), 1)), *blocks.values()])
        _require_separable(terms, nuisance, blocks)
        if _compared_within([person for person, _ in rows], layout):
            within = np.hstack([nuisance, indicators([person for person, _ in rows])])
            nuisance = within if separable(terms, within) else nuisance
        if basis(np.hstack([nuisance, terms])).shape[1] >= len(rows):
            raise PeakbaseError(
                f"The model has as many terms as independent samples ({len(rows)}), which leaves "
                "nothing to estimate the variance from. Give fewer covariates, or add samples."
            )
        return cls(layout, averaging, terms, nuisance, wanted)

    def fit(self, intensity: Floats) -> Fit:
        return self._fitted(log2_with_zeros(intensity))

    def columns(self, fit: Fit) -> Columns:
        overall, each, found = linear_model.moderated(fit)
        estimates = [Estimate(*row) for row in zip(*found, strict=True)]
        columns: Columns = {"p_value": overall}
        if self.layout.numbers is not None:
            return columns | contrasts.estimate_columns("log2_slope", "", estimates[0])
        if self.layout.two_groups:
            return columns | contrasts.estimate_columns("log2_fold_change", "", estimates[0])
        for name, p, fold in zip(contrasts.pair_names(self.layout), each, estimates, strict=False):
            columns |= contrasts.estimate_columns("log2_fold_change", f"_{name}", fold)
            columns[f"p_value_{name}"] = p
        return columns

    def presence_p(self, present: Floats, unadjusted: Numbers) -> Numbers:
        """A difference must also hold in the model, which by itself is too bold for rare peaks."""
        if self.nuisance.shape == (len(present), 1):
            return unadjusted
        return np.maximum(unadjusted, linear_model.unmoderated_p(self._fitted(present)))

    def adjusted(self, intensity: Floats) -> Floats:
        """Log2 intensities, a row a sample, less what the covariates alone explain."""
        logs = log2_with_zeros(intensity)
        if self.nuisance.shape[1] > 1:
            nuisance = (self.averaging > 0).T @ self.nuisance
            for rows, columns in by_pattern(logs):
                cells = (np.flatnonzero(rows)[:, None], columns)
                logs[cells] = without(logs[cells], basis(nuisance[rows])).round(9)
        return logs

    def _fitted(self, values: Floats) -> Fit:
        seen = ~np.isnan(values)
        means = ratio(self.averaging @ np.where(seen, values, 0), self.averaging @ seen)
        return linear_model.fit(means, self.terms, self.nuisance, self.contrasts)


def _terms(design: Design, layout: Layout) -> tuple[Floats, Floats]:
    """The regressors that are tested, and the contrasts of them that are reported."""
    if layout.numbers is not None:
        spread = layout.numbers.std()
        return (layout.numbers - layout.numbers.mean())[:, None] / spread, np.array([[1 / spread]])
    names = list(layout.members)
    coding = np.eye(len(names))[:, :-1]
    terms = np.array([[group == name for name in names[:-1]] for group in design.groups], float)
    wanted = [coding[a] - coding[b] for a, b in intensity_tests.pairs_of(layout)]
    return terms, np.array(wanted) if wanted else coding[:-1]


def _compared_within(people: Sequence[str | None], layout: Layout) -> bool:
    """A level for each person leaves only those with several rows to be compared. Where they are
    the few, it is better to ignore the pairing of groups, which errs on the safe side."""
    counts = np.unique([str(person) for person in people], return_counts=True)[1]
    return bool((counts > 1).any() if layout.numbers is not None else (counts > 1).mean() >= 0.5)


def _require_separable(terms: Floats, nuisance: Floats, blocks: Mapping[str, Floats]) -> None:
    if separable(terms, nuisance):
        return
    alone = [n for n, own in blocks.items() if not separable(terms, np.c_[nuisance[:, 0], own])]
    raise PeakbaseError(
        f"What is compared cannot be told from {listing(alone or blocks)}: adjusting would leave "
        "no difference to test. Measure the groups together. If the field names the person whom "
        "several samples came from, give it as --paired-by."
    )
