"""Whether a test's p-values can be believed, on the values that it was given."""

from math import ceil

import numpy as np

from peakbase.analysis.comparisons.design import Layout, TestName
from peakbase.analysis.comparisons.intensity_tests import intensity_p, of_pair
from peakbase.analysis.comparisons.linear import Model
from peakbase.analysis.statistics.exact_ranks import LITTLE_WORK, exact_rank_sum_p
from peakbase.analysis.statistics.false_discovery import SIGNIFICANT as SIGNIFICANT
from peakbase.analysis.statistics.false_discovery import benjamini_hochberg
from peakbase.analysis.statistics.summaries import measured, moments, ratio
from peakbase.values.arrays import Bools, Floats
from peakbase.values.errors import listing
from peakbase.values.notes import counted

# With this many values above the lowest to be expected in the smallest group, the normal
# approximation of a rank test is good far into its tails.
_AMPLE = 50
# A p-value this many times too small misleads, even if the peak is a hit either way.
_OVERSTATED = 100
# The linear model may rightly have more power than the exact test, but not so much more.
_OVERSTATED_AND_LOST = 10
# Below this, the exact test of several groups or a trend gives only a bound.
_REACH_OF_RELABELLING = 1e-4
# Groups this unequal no longer cancel each other's skew in a t test.
_UNEQUAL = 2
_SKEWED, _SKEWED_SHARE = 1.0, 0.05


class Doubts:
    """Is shown each block in turn, and then says what is wrong with the p-values."""

    def __init__(self, layout: Layout, test: TestName, model: Model | None) -> None:
        self._layout, self._test, self._model = layout, test, model
        self._sizes = [len(rows) for rows in layout.compared]
        self._exact: list[Floats] = [np.empty(0)]
        self._n_skewed = 0

    def look_at(self, intensity: Floats, p: Floats) -> None:
        """Of the linear model, `p` is as yet unmoderated."""
        exact = np.full(len(p), np.nan)
        values = intensity[np.concatenate(self._layout.compared)]
        if self._test == "welch":
            self._n_skewed += int(_skewed(intensity, self._layout).sum())
        elif self._test != "exact" and (doubted := self._doubted(values, p)).any():
            some = intensity[:, doubted]
            exact[doubted] = self._exact_p(self._model.adjusted(some) if self._model else some)
        self._exact.append(exact)

    def warnings(self, mz: Floats, p: Floats) -> list[str]:
        found = [self._untested(p)]
        if self._test in ("wilcoxon", "exact"):
            found.append(self._too_small(len(p)))
        found.append(self._wrong_level(len(p)) if self._test == "welch" else self._unsure(mz, p))
        return [warning for warning in found if warning]

    def _doubted(self, values: Floats, p: Floats) -> Bools:
        lowest = np.fmin.reduce(values, axis=0)
        above = (values > lowest).sum(axis=0)
        few = above * min(self._sizes) / len(values) < _AMPLE
        if self._model:
            return np.asarray(few & (lowest <= 0) & (above > 0) & (p <= 2 * SIGNIFICANT))
        # Without ties, the χ² approximation for several groups errs on the safe side.
        tied = measured(values) - above > 1
        rough = self._layout.two_groups or self._layout.numbers is not None
        return np.asarray(few & (p <= SIGNIFICANT) & (tied | rough))

    def _exact_p(self, values: Floats) -> Floats:
        if self._layout.two_groups and self._layout.kind != "paired":
            return exact_rank_sum_p(of_pair(values, self._layout, 0, 1), LITTLE_WORK)
        return intensity_p(values, self._layout, "exact")

    def _unsure(self, mz: Floats, p: Floats) -> str | None:
        exact = np.concatenate(self._exact)
        checked = ~np.isnan(exact)
        hits = checked & (benjamini_hochberg(p) <= SIGNIFICANT)
        lost = hits & (benjamini_hochberg(np.where(checked, exact, p)) > SIGNIFICANT)
        overstated = hits & (exact > (_OVERSTATED_AND_LOST if self._model else _OVERSTATED) * p)
        if not self._layout.two_groups:
            overstated &= exact > _REACH_OF_RELABELLING
        unsure = np.flatnonzero(lost & overstated if self._model else lost | overstated)
        if not len(unsure):
            return None
        worst = unsure[np.argmax(ratio(exact[unsure], p[unsure]))]
        cause = "the value put in for zeros" if self._model else "an approximation that fails here"
        return (
            f"The p-values of {counted(len(unsure), 'hit')} (m/z "
            f"{listing((f'{each:.2f}' for each in mz[unsure]), 4)}) rest on {cause}: m/z "
            f"{mz[worst]:.2f} has p = {p[worst]:.2g}, and {exact[worst]:.2g} by the exact test. "
            + (
                "Judge these peaks by their presence, or by --test exact with no --covariate."
                if self._model
                else "Use --test exact."
            )
        )

    def _wrong_level(self, n_peaks: int) -> str | None:
        least, most = min(self._sizes), max(self._sizes)
        if least >= _AMPLE or most < _UNEQUAL * least or self._n_skewed <= _SKEWED_SHARE * n_peaks:
            return None
        return (
            f"With {least} samples against {most}, and zeros or skew in {self._n_skewed} of "
            f"{n_peaks} common peaks, Welch's test gives too many small p-values. Use --test exact."
        )

    def _untested(self, p: Floats) -> str | None:
        n = int(np.isnan(p).sum())
        why = "too few samples were measured there"
        why += ", or a group does not vary" * (self._test == "welch")
        return f"No p-value for {n} of {len(p)} common peaks: {why}." if n else None

    def _too_small(self, n_peaks: int) -> str | None:
        if min(self._sizes) >= _AMPLE:
            return None
        exact = self._test == "exact" and self._layout.two_groups
        least_p = intensity_p(
            self._perfect_marker(), self._layout, "exact" if exact else "wilcoxon"
        )
        least = float(least_p[0])
        opening = (
            f"The groups are so small that a peak that separates them fully has p = {least:.2g}"
        )
        if not least <= SIGNIFICANT:
            return (
                f"{opening}, which is not significant. Judge by the effect sizes, or add samples."
            )
        needed = ceil(least * n_peaks / SIGNIFICANT)
        if needed <= max(1, n_peaks / 100):
            return None
        return (
            f"{opening}. It takes {needed} such peaks of {n_peaks} to bring q down to "
            f"{SIGNIFICANT}, so a large q-value does not show that the groups are alike."
        )

    def _perfect_marker(self) -> Floats:
        if self._layout.numbers is not None:
            return self._layout.numbers[:, None]
        n = 1 + max(int(rows.max()) for rows in self._layout.members.values())
        column = np.zeros((n, 1))
        for level, rows in enumerate(self._layout.compared, 1):
            column[rows, 0] = level * (2 * n + np.arange(len(rows)))
        return column


def _skewed(intensity: Floats, layout: Layout) -> Bools:
    """Judged in the largest group, which shows it best."""
    values = intensity[max(layout.compared, key=len)]
    whole = moments(values)
    skew = ratio(np.nansum((values - whole.mean) ** 3, axis=0), whole.n * whole.variance**1.5)
    return np.asarray((np.abs(skew) > _SKEWED) | (values == 0).any(axis=0) & (whole.variance > 0))
