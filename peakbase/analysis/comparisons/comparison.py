"""Compares groups of samples at every common peak."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np
import pandas as pd

from peakbase.analysis.comparisons.contrasts import Columns, contrast
from peakbase.analysis.comparisons.design import Design, Layout, TestName, lay_out
from peakbase.analysis.statistics.false_discovery import benjamini_hochberg
from peakbase.values.arrays import Bools, Floats

__all__ = ["Block", "Comparison", "Design", "compare"]

_SIGNIFICANT = 0.05
# Ranking needs about ten working copies, so a large block is taken a few columns at a time.
_CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Block:
    """Some columns of a matrix, a row a sample. NaN intensity is unmeasured."""

    mz: Floats
    intensity: Floats
    present: Bools


@dataclass(frozen=True, eq=False)
class Comparison:
    table: pd.DataFrame
    warnings: list[str]


def compare(blocks: Iterable[Block], design: Design, test: TestName = "wilcoxon") -> Comparison:
    """A row a column of the matrix, best first. `column` is its position in the input."""
    layout = lay_out(design, test)
    n_samples = len(design.groups)
    # A perfect marker shows how small a p-value this design can give, and names the columns.
    perfect = _perfect_marker(layout, n_samples)
    best_case = contrast(perfect, 0 * perfect, layout, test)
    parts = [{"mz": np.empty(0)} | {name: values[:0] for name, values in best_case.items()}]
    for block in blocks:
        parts.extend(_contrasts(block, n_samples, layout, test))

    table = pd.DataFrame({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})
    p_values = table["p_value"].to_numpy()
    table.insert(list(table).index("p_value") + 1, "q_value", benjamini_hochberg(p_values))
    table["presence_q_value"] = benjamini_hochberg(table["presence_p_value"].to_numpy())
    table["column"] = np.arange(len(table))

    warnings = layout.warnings + _untested(p_values, test)
    if test == "wilcoxon":
        warnings += _too_small(float(best_case["p_value"][0]), len(table))
    return Comparison(_best_first(table), warnings)


def _contrasts(block: Block, n_samples: int, layout: Layout, test: TestName) -> Iterator[Columns]:
    if not block.intensity.shape == block.present.shape == (n_samples, len(block.mz)):
        raise ValueError("A block needs a row for each sample and a column for each m/z.")
    width = max(_CELLS_AT_ONCE // n_samples, 1)
    for start in range(0, len(block.mz), width):
        some = slice(start, start + width)
        intensity = block.intensity[:, some].astype(float)
        present = np.where(np.isnan(intensity), np.nan, block.present[:, some])
        yield {"mz": block.mz[some]} | contrast(intensity, present, layout, test)


def _perfect_marker(layout: Layout, n_samples: int) -> Floats:
    column = np.zeros((n_samples, 1))
    for level, rows in enumerate(layout.compared, 1):
        column[rows, 0] = level * (2 * n_samples + np.arange(len(rows)))
    return column


def _best_first(table: pd.DataFrame) -> pd.DataFrame:
    """Rank tests give many equal p-values; the larger fold change then goes first."""
    effect = table["log2_fold_change" if "log2_fold_change" in table else "epsilon_squared"]
    order = np.lexsort((-np.abs(effect.to_numpy()), table["p_value"].to_numpy()))
    return table.iloc[order].reset_index(drop=True)


def _untested(p_values: Floats, test: TestName) -> list[str]:
    n = int(np.isnan(p_values).sum())
    why = "too few samples were measured there" + ", or a group does not vary" * (test == "welch")
    return [f"No p-value for {n} of {len(p_values)} common peaks: {why}."] if n else []


def _too_small(least_p: float, n_peaks: int) -> list[str]:
    opening = f"The groups are so small that a peak that separates them fully has p = {least_p:.2g}"
    if least_p > _SIGNIFICANT:
        return [f"{opening}, which is not significant. Judge by the effect sizes, or add samples."]
    needed = ceil(least_p * n_peaks / _SIGNIFICANT)
    if needed > max(1, n_peaks / 100):
        return [
            f"{opening}. It takes {needed} such peaks of {n_peaks} to bring q down to "
            f"{_SIGNIFICANT}, so a large q-value does not show that the groups are alike."
        ]
    return []
