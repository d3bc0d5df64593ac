"""Checks that replicates agree as well as spectra of one pooled sample do (Cairns et al. 2008)."""

from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from peakbase.analysis.qc.pool_drift.drift import FEWEST_REFERENCES, HOW_TO_LABEL
from peakbase.analysis.qc.profiles import found_anew
from peakbase.analysis.qc.replicate_pairs import mismatch
from peakbase.analysis.qc.replicate_pairs import pairs as pairing
from peakbase.analysis.qc.replicate_pairs.pairs import MEASURES, TOTALS, Null, Spectra
from peakbase.analysis.qc.results import NotApplicableError, QcResult, given
from peakbase.analysis.qc.study import QC_ROLES, SAMPLE_ROLES, Study, natural, text
from peakbase.analysis.qc.survey import survey
from peakbase.values import notes
from peakbase.values.arrays import Floats, Ints
from peakbase.values.errors import UsageError, listing
from peakbase.values.spread import spread_over

_SEGMENTS, _MOST_SEGMENTS = 4, 50
_MIN_FREQUENCY = 0.1
# Pairs grow as the square, so there is a limit to the spectra that any one is paired with.
_MOST_QC_SPECTRA, _MOST_PARTNERS = 200, 100
_NULL_QUANTILES, _MOST_NULL_PAIRS = 500, 3000
_WORDS = ("TIC", "normalised TIC", "summed peak intensity", "peak count", "single peaks")


def assess(
    study: Study,
    drifted: Callable[[], Collection[str]],
    segments: int | None = None,
    min_mz: float | None = None,
    max_mz: float | None = None,
    tolerance: str | None = None,
) -> QcResult:
    """`drifted` names the QC spectra that failed the drift test."""
    if segments is not None and not 1 <= segments <= _MOST_SEGMENTS:
        raise UsageError(f"--segments takes 1 to {_MOST_SEGMENTS}, not {segments}.")
    replicates, pooled = _spectra(study, drifted)
    spectra = pd.concat([replicates, pooled], ignore_index=True)
    is_ok = (spectra["status"] == "ok").to_numpy()
    with found_anew(study, SAMPLE_ROLES, _MIN_FREQUENCY, tolerance) as profiles:
        mz = profiles.columns.mz
        intensity = np.full((len(spectra), len(mz)), np.nan)
        blocks = profiles.blocks(spectra["spectrum_id"][is_ok].tolist())
        intensity[is_ok] = np.concatenate([block.intensity for block in blocks])
    intensity[spectra["status"] == "empty"] = 0
    edges = _edges(spectra[is_ok], mz, segments or _SEGMENTS, min_mz, max_mz)
    inside = (mz >= edges[0]) & (mz <= edges[-1])
    mz, segment = mz[inside], np.searchsorted(edges[1:-1], mz[inside], "right")
    signals = zip(study.traces(spectra, "Reading replicates"), study.peaks(spectra), strict=True)
    totals = np.array([pairing.totals(trace, peaks, edges) for trace, peaks in signals])
    measured = Spectra(totals, intensity[:, inside], segment)
    null = Null.of(measured, np.arange(len(replicates), len(spectra)))

    rows = _pairs(replicates)
    mismatches, mismatch_limits = _mismatches(study, spectra, rows, null.pairs)
    table, pairs = _compared(replicates, rows, measured, null, edges, mismatches)
    samples, outliers = _samples(replicates, pairs), _outliers(replicates, pairs)
    table["best_pair"] = pairs.index.isin(samples.index).repeat(len(edges) - 1)
    table["measure_again"] = table["sample"].isin(samples["sample"][samples["measure_again"]])
    details = _null_tables(null, edges, mz, segment)
    details |= {"samples": samples.reset_index(drop=True), "outliers": outliers}
    again = samples["sample"][samples["measure_again"]]
    notes.tell(
        f"Replicates: {pairs['failed'].sum():,} of {notes.counted(len(pairs), 'pair')} differ "
        f"more than pairs of {len(pooled):,} QC spectra do. "
        + (
            f"No pair agrees in: {listing(again)}."
            if len(again)
            else "Each sample has a pair that agrees."
        )
    )
    parameters = {
        "segments": len(edges) - 1,
        "min_mz": edges[0],
        "max_mz": edges[-1],
        "tolerance": str(profiles.tolerance),
        "n_qc_spectra": len(pooled),
        "excess_limit": null.excess_limit,
        "mismatch_limits": mismatch_limits,
    }
    settings = given(segments=segments, min_mz=min_mz, max_mz=max_mz, tolerance=tolerance)
    return QcResult(table, parameters | settings, details)


def _spectra(
    study: Study, drifted: Callable[[], Collection[str]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    spectra = study.spectra[~study.spectra["excluded"]]
    own = spectra[spectra["role"] == "study"]
    replicates = own[own.duplicated("sample", keep=False)]
    if replicates.empty:
        raise NotApplicableError(
            f"{study.name!r} has no replicates. In the sample sheet's column `sample`, give the "
            "spectra of one study sample the same name, then run `peakbase label`."
        )
    pooled = spectra[spectra["role"].isin(QC_ROLES) & (spectra["status"] == "ok")]
    pooled = pooled[~pooled["spectrum"].isin(list(drifted()))]
    if len(pooled) < FEWEST_REFERENCES:
        raise NotApplicableError(
            f"Replicates are judged by how reference and pool spectra differ, and {study.name!r} "
            f"has {len(pooled)} good ones where {FEWEST_REFERENCES} are needed. {HOW_TO_LABEL} "
            "`peakbase qc rank` compares replicates without them."
        )
    replicates = replicates.sort_values(["sample", "spectrum"], key=natural, ignore_index=True)
    return replicates, pooled.iloc[spread_over(range(len(pooled)), _MOST_QC_SPECTRA)]


def _edges(
    spectra: pd.DataFrame, mz: Floats, count: int, low: float | None, high: float | None
) -> Floats:
    """By default over what all spectra measured, or for peak lists over their common peaks."""
    measured = spectra["low_mz"].notna().any()
    if low is None:
        low = float(spectra["low_mz"].quantile(0.9) if measured else np.floor(mz[0] * 0.995))
    if high is None:
        high = float(spectra["high_mz"].quantile(0.1) if measured else np.ceil(mz[-1] * 1.005))
    if not (np.isfinite(high - low) and ((mz > low) & (mz < high)).any()):
        raise UsageError(
            f"No common peak lies from m/z {low:g} to {high:g}. They lie from {mz[0]:.0f} to "
            f"{mz[-1]:.0f}; change --min-mz or --max-mz."
        )
    return np.linspace(low, high, count + 1)


def _pairs(replicates: pd.DataFrame) -> Ints:
    return np.array(
        [
            (one, other)
            for members in replicates.groupby("sample", sort=False).indices.values()
            for at, one in enumerate(members)
            for other in members[at + 1 : at + 1 + _MOST_PARTNERS]
        ]
    )


def _mismatches(
    study: Study, spectra: pd.DataFrame, rows: Ints, null_rows: Ints
) -> tuple[pd.DataFrame, dict[str, float]]:
    """A row a pair, with the `reason` that fails it whatever its segments show; and the limits."""
    surveyed = survey(study.peaks(spectra))
    faults = spectra["fault"].fillna(pd.Series(text(surveyed.polymer_faults)))
    aligned = surveyed.aligned(faults.isna().to_numpy(), spectra["peak_width_ppm"])
    noise = spectra["noise"].to_numpy()
    some = null_rows[spread_over(range(len(null_rows)), _MOST_NULL_PAIRS)]
    whole = mismatch.with_isotopes(study.peaks(spectra), surveyed.strongest, aligned)
    limits = mismatch.limits_from(mismatch.measure(aligned, whole, noise, some), aligned.tolerance)
    table = mismatch.measure(aligned, whole, noise, rows)
    first, second = (faults.take(side).reset_index(drop=True) for side in rows.T)
    table["unusable"] = first.notna() | second.notna()
    table["reason"] = ("in one replicate, " + first.fillna(second)).fillna(
        mismatch.reasons(table, limits)
    )
    return table, limits


def _compared(
    replicates: pd.DataFrame,
    rows: Ints,
    measured: Spectra,
    null: Null,
    edges: Floats,
    mismatches: pd.DataFrame,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row a pair and segment, and a row a pair."""
    measures = measured.measure(rows, null.peak_limits)
    crosses = measures[..., : len(TOTALS)] > null.limits[:, : len(TOTALS)]
    ratios = measured.ratios(rows, null.peak_limits, null.limits)
    excess = ratios.max(axis=2)
    flagged = excess > null.excess_limit

    def reason(pair: int) -> str | None:
        worst = excess[pair].argmax()
        beyond = listing(np.array(_WORDS)[ratios[pair, worst] > 1])
        where = f"m/z {edges[worst]:.0f} to {edges[worst + 1]:.0f}"
        return f"replicates differ in {beyond}, most at {where}" if flagged[pair].any() else None

    first, second = (replicates.take(side).reset_index(drop=True) for side in rows.T)
    names = {
        "sample": first["sample"],
        "spectrum_a": first["spectrum"],
        "spectrum_b": second["spectrum"],
    }
    pairs = pd.DataFrame(names).join(mismatches)
    pairs["reason"] = pairs["reason"].fillna(
        pd.Series(text([reason(pair) for pair in pairs.index]))
    )
    repeated = pairs.loc[pairs.index.repeat(len(edges) - 1)].reset_index(drop=True)
    table = repeated[list(names)].join(
        pd.concat([_segments(edges)] * len(pairs), ignore_index=True)
    )
    table[list(MEASURES)] = measures.reshape(len(table), -1)
    table[[f"{name}_flag" for name in TOTALS]] = crosses.reshape(len(table), -1)
    # A fault of the whole pair that no segment shows is set on all of them.
    flagged |= (pairs["reason"].notna().to_numpy() & ~flagged.any(axis=1))[:, None]
    table = table.assign(
        n_flags=crosses.sum(axis=2).ravel(), excess=excess.ravel(), flagged=flagged.ravel()
    )
    return table.join(repeated[[*mismatch.MISMATCHES, "reason"]]), pairs.assign(
        failed=pairs["reason"].notna(), n_flags=crosses.sum(axis=(1, 2)), excess=excess.mean(axis=1)
    )


def _segments(edges: Floats) -> pd.DataFrame:
    return pd.DataFrame(
        {"segment": np.arange(1, len(edges)), "low_mz": edges[:-1], "high_mz": edges[1:]}
    )


def _samples(replicates: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    """Each sample's best pair, under that pair's index."""
    ordered = pairs.sort_values(["unusable", "failed", "n_flags", "excess"])
    best = ordered.drop_duplicates("sample").sort_index()
    best = best.assign(
        n_spectra=best["sample"].map(replicates["sample"].value_counts()),
        measure_again=best["failed"],
    )
    return best[["sample", "n_spectra", "spectrum_a", "spectrum_b", "measure_again", "reason"]]


def _outliers(replicates: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    agreeing = pairs.loc[~pairs["failed"], ["spectrum_a", "spectrum_b"]].to_numpy().ravel()
    alone = replicates[~replicates["spectrum"].isin(agreeing)]
    return alone[["sample", "spectrum", "plate", "spot"]].reset_index(drop=True)


def _null_tables(null: Null, edges: Floats, mz: Floats, segment: Ints) -> dict[str, pd.DataFrame]:
    limits = _segments(edges).assign(n_peaks=np.bincount(segment, minlength=len(edges) - 1))
    limits[list(MEASURES)] = null.limits
    shown = np.sort(null.measures, axis=0)[spread_over(range(len(null.measures)), _NULL_QUANTILES)]
    values = pd.DataFrame(shown.swapaxes(0, 1).reshape(-1, len(MEASURES)), columns=list(MEASURES))
    values.insert(0, "segment", limits["segment"].to_numpy().repeat(len(shown)))
    peak_limits = pd.DataFrame(
        {"mz": mz, "segment": segment + 1, "limit": null.peak_limits.difference}
    )
    return {"null": values, "limits": limits, "peak_limits": peak_limits}
