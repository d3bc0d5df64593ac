"""Ranks spectra of every kind.

Each measure becomes a strain: 0 at the study's usual level or better, and 1 at the limit where a
spectrum fails. The score halves with each unit of the strains' summed squares.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from peakbase.analysis.qc import verdicts
from peakbase.analysis.qc.alignment import Aligned
from peakbase.analysis.qc.results import QcResult
from peakbase.analysis.qc.spot_ranking.similarity import similarity
from peakbase.analysis.qc.study import SAMPLE_ROLES, Study, text
from peakbase.analysis.qc.survey import POLYMER_LIMIT, Survey, survey, usual_level
from peakbase.values.arrays import Bools, Floats
from peakbase.values.spread import spread_over

# Limits, as multiples of the usual level.
_LOW_TIC, _LOW_PEAK_SUM, _FEW_PEAKS = 0.2, 0.15, 1 / 3
_NOISY, _MASS_ERROR, _UNLIKE = 3.0, 5.0, 4.0
# Whatever is usual, replicates more alike than the second pass and less than the first fail.
_SIMILARITY_LIMITS = (0.5, 0.85)
_REPLICATES_COMPARED = 8
_COLUMNS = (
    "sample spectrum plate spot role score rank passed reason remark net_tic noise n_peaks "
    "calibration_error_ppm similarity qc_value polymer_share polymer_step excluded"
)


@dataclass(frozen=True)
class _Measure:
    strain: Floats
    # Puts the measure of the spectrum in a row into words.
    words: Callable[[int], str]


def assess(study: Study, isotopes: pd.DataFrame | None) -> QcResult:
    """`isotopes` is the table of the isotope method, where that applies."""
    table = study.spectra.copy()
    surveyed = survey(study.peaks(table))
    is_sample = table["role"].isin(SAMPLE_ROLES).to_numpy()
    # A blank should be empty, and only a ladder tells against it.
    table["fault"] = table["fault"].where(table["role"] != "blank")
    sound = is_sample & (table["status"] == "ok").to_numpy() & ~surveyed.polymer
    aligned = surveyed.aligned(sound, table["peak_width_ppm"])
    measures = [
        *_levels(table, surveyed, sound),
        _mass_error(table, aligned, sound),
        _isotopes(table, isotopes),
    ]
    sound &= ~(np.array([measure.strain for measure in measures]) >= 1).any(axis=0)
    measures.append(_likeness(table, aligned, sound))
    strains = np.maximum(np.nan_to_num([m.strain for m in measures], posinf=10), 0) * is_sample
    measures.insert(0, _polymer(table, surveyed))
    strains = np.vstack([measures[0].strain, strains])

    usable = table["fault"].isna().to_numpy()
    table["score"] = 0.5 ** (strains**2).sum(axis=0) * usable
    table["reason"] = text(
        [
            verdicts.joined(
                [m.words(row) for m, s in zip(measures, strains[:, row], strict=True) if s >= 1]
            )
            if usable[row]
            else table["fault"][row]
            for row in table.index
        ]
    )
    table["passed"] = table["reason"].isna()
    table["remark"] = text(
        [measures[worst].words(row) for row, worst in enumerate(strains.argmax(axis=0))]
    )
    table.loc[strains.max(axis=0) == 0, "remark"] = "less signal than the best"
    table = verdicts.ranked(table, -table["score"].to_numpy(), -surveyed.peak_sum)
    table["remark"] = table["remark"].where(table["passed"] & (table["rank"] > 1))
    table = table[_COLUMNS.split()]
    samples = verdicts.samples_of(table)
    verdicts.report("Rank", table, samples)
    limits = {
        "net_tic": _LOW_TIC,
        "peak_intensity": _LOW_PEAK_SUM,
        "n_peaks": _FEW_PEAKS,
        "noise": _NOISY,
        "calibration_error": _MASS_ERROR,
        "dissimilarity": _UNLIKE,
        "polymer_share": POLYMER_LIMIT,
    }
    return QcResult(
        table, {"limits": limits, "tolerance_ppm": aligned.tolerance * 1e6}, {"samples": samples}
    )


def _median(values: Floats, chosen: Bools) -> float:
    known = values[chosen & np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _strain(ratio: Floats, limit: float) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(ratio) / np.log(limit))


def _levels(table: pd.DataFrame, surveyed: Survey, sound: Bools) -> list[_Measure]:
    tic, n_peaks, noise = table[["net_tic", "n_peaks", "noise"]].to_numpy(float).T
    signal = surveyed.peak_sum / usual_level(surveyed.peak_sum[sound])
    strong = sound & (signal >= 1 / 3)
    tic, noise = tic / _median(tic, strong), noise / _median(noise, strong)
    usual_peaks = _median(n_peaks, strong)
    # Noise adds to the TIC, so the peaks show a weak spot more plainly.
    weakness = np.fmax(_strain(tic, _LOW_TIC), _strain(signal, _LOW_PEAK_SUM))
    with np.errstate(divide="ignore", invalid="ignore"):
        # Noise that merely grew with the signal does no harm.
        noisiness = noise / np.maximum(np.sqrt(signal), 1)
    return [
        _Measure(
            weakness,
            lambda row: (
                f"weak signal: {tic[row]:.0%} of the usual TIC and {signal[row]:.0%} of "
                "the usual peak intensity"
            ),
        ),
        _Measure(
            _strain(n_peaks / usual_peaks, _FEW_PEAKS),
            lambda row: f"few peaks: {n_peaks[row]:.0f}, where {usual_peaks:.0f} is usual",
        ),
        _Measure(
            _strain(noisiness, _NOISY), lambda row: f"noisy: {noise[row]:.2f} times the usual noise"
        ),
    ]


def _mass_error(table: pd.DataFrame, aligned: Aligned, sound: Bools) -> _Measure:
    """The calibrants' error or, without calibration, the distance from the plate's mass scale."""
    calibrated = table["calibration_error_ppm"].notna().to_numpy()
    plates = pd.Series(aligned.shift).groupby(table["plate"], dropna=False)
    offset = np.abs(aligned.shift - plates.transform("median").to_numpy()) * 1e6
    error = np.where(calibrated, table["calibration_error_ppm"], offset)
    table["calibration_error_ppm"] = error
    usual = _median(error, sound)
    # Alignment mends an offset, and nothing mends a poor calibration.
    limit = np.maximum(_MASS_ERROR * usual, aligned.tolerance * 1e6 * np.where(calibrated, 0.5, 5))
    return _Measure(
        (error - usual) / (limit - usual),
        lambda row: f"mass calibration error of {error[row]:.1f} ppm, where {usual:.1f} is usual",
    )


def _isotopes(table: pd.DataFrame, isotopes: pd.DataFrame | None) -> _Measure:
    if isotopes is None:
        table["qc_value"] = np.nan
        return _Measure(np.zeros(len(table)), lambda row: "")
    own = isotopes.set_index("spectrum").reindex(table["spectrum"]).reset_index()
    table["qc_value"] = own["qc_value"]
    part = (own["qc_value"] / own["cutoff"]).to_numpy()
    # A ladder and a weak signal have measures of their own.
    absent = own["cutoff"].notna().to_numpy() & np.isnan(part)
    return _Measure(
        np.where(absent, 2, part),
        lambda row: (
            "no signal for most of the usual peptides"
            if absent[row]
            else f"the isotope QC value is {part[row]:.2f} times the cut-off"
        ),
    )


def _likeness(table: pd.DataFrame, aligned: Aligned, sound: Bools) -> _Measure:
    """To the most alike of its sound replicates, so that one bad spot cannot fail the rest."""
    lists, tolerance = aligned.lists, aligned.tolerance
    alike = np.full(len(table), np.nan)
    for _, replicates in table.groupby("sample"):
        members = replicates.index.tolist()
        partners = spread_over([row for row in members if sound[row]], _REPLICATES_COMPARED)
        for row in members:
            found = [similarity(lists[row], lists[p], tolerance) for p in partners if p != row]
            alike[row] = max(found, default=np.nan)
    table["similarity"] = alike
    usual = _median(alike, sound)
    limit = np.clip(1 - _UNLIKE * np.nan_to_num(1 - usual), *_SIMILARITY_LIMITS)
    return _Measure(
        (1 - alike) / (1 - limit),
        lambda row: f"unlike its replicates: similarity {alike[row]:.3f}; the limit is {limit:.2f}",
    )


def _polymer(table: pd.DataFrame, surveyed: Survey) -> _Measure:
    table["polymer_share"] = surveyed.polymer_share
    table["polymer_step"] = [ladder.step if ladder else np.nan for ladder in surveyed.ladders]
    return _Measure(surveyed.polymer_share / POLYMER_LIMIT, lambda row: str(surveyed.ladders[row]))
