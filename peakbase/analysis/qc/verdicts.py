"""What the two rankings share: ranks within a sample, and each sample's outcome."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from peakbase.analysis.qc.study import natural
from peakbase.values import notes
from peakbase.values.arrays import Floats
from peakbase.values.errors import listing


def joined(reasons: Sequence[str | None]) -> str | None:
    return "; ".join(reason for reason in reasons if isinstance(reason, str)) or None


def ranked(table: pd.DataFrame, *keys: Floats) -> pd.DataFrame:
    """Sorted, with `rank`. Excluded spectra come last, failed ones before them, then by `keys`."""
    sample = natural(table["sample"]).rank(method="dense")
    leading = np.array([~table["passed"], table["excluded"], sample], float)
    order = np.lexsort(np.vstack([*keys[::-1], leading]))
    table = table.iloc[order].reset_index(drop=True)
    return table.assign(rank=table.groupby("sample").cumcount() + 1)


def samples_of(table: pd.DataFrame) -> pd.DataFrame:
    """From a table in order of rank."""
    good = table["passed"] & ~table["excluded"]
    by_sample = table.assign(good=good, best=table["spectrum"].where(good)).groupby(
        "sample", sort=False, as_index=False
    )
    return by_sample.agg(
        role=("role", "first"),
        n_spectra=("spectrum", "size"),
        n_passed=("good", "sum"),
        best=("best", "first"),
    )


def report(method: str, table: pd.DataFrame, samples: pd.DataFrame) -> None:
    lost = samples.loc[(samples["n_passed"] == 0) & (samples["role"] == "study"), "sample"]
    n_doubted = int(table["remark"].notna().sum()) if "remark" in table else 0
    look = f", {n_doubted:,} of them worth a look" if n_doubted else ""
    notes.tell(
        f"{method}: {table['passed'].sum():,} of {notes.counted(len(table), 'spectrum')} passed"
        f"{look}. "
        + (f"No good spot: {listing(lost)}." if len(lost) else "Every sample has a good spot.")
    )
