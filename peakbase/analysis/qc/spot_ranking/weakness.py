"""Whether a spectrum holds too little: against its replicates, and against the study's scatter."""

import numpy as np
import pandas as pd

from peakbase.analysis.qc.limits import FAIL_RATE, LOOK_RATE, middle, reach
from peakbase.analysis.qc.spot_ranking.measure import FEWEST_ON_A_PLATE, Measure, held, partners
from peakbase.analysis.qc.survey import Survey, usual_level
from peakbase.values.arrays import Bools, Floats

# However steady a study is, a spot must fall by these factors: in summed S/N, summed intensity
# and number of peaks. A tenth of the ions gives a third of the S/N.
_FAILS_BESIDE_REPLICATES = np.log([2.8, 5.0, 3.0])
_FAILS_IN_STUDY = np.log([3.5, 7.0, 3.0])
_LOOK = np.log([2.2, 4.0, 2.5])
# A spot that is dim for its study has lost little while it keeps this much of the peaks,
# unless the strain of its S/N is far beyond the limit.
_PEAKS_KEPT, _FAR = np.log(2 / 3), 1.25
# Beside the clearest spectra, under both of these is next to nothing, however many are so.
_BARE_CLARITY, _BARE_PEAKS = 1 / 8, 1 / 3


def weakness(table: pd.DataFrame, surveyed: Survey, sound: Bools) -> Measure:
    levels = np.column_stack([surveyed.clarity, surveyed.peak_sum, table["n_peaks"]]).astype(float)
    clear = sound & (surveyed.merit >= usual_level(surveyed.merit[sound]) / 3)
    bare = (surveyed.merit < _BARE_CLARITY * middle(surveyed.merit[clear])) & (
        levels[:, 2] < _BARE_PEAKS * middle(levels[clear, 2])
    )
    sound = sound & ~bare
    logs = np.log(np.maximum(levels, 1e-300))
    usual = np.array([middle(column[sound]) for column in logs.T])
    in_study = logs - np.fmin(usual, _of_plates(table, logs, sound))
    beside = logs - _of_replicates(table, logs, sound)

    def strains(falls: Floats, least: Floats, rate: float, of: Floats) -> Floats:
        limits = np.maximum(least, [reach(column[sound], rate) for column in of.T])
        return np.asarray(np.nan_to_num(-falls / limits))

    study = strains(in_study, _FAILS_IN_STUDY, FAIL_RATE, logs - usual)
    replicates = strains(beside, _FAILS_BESIDE_REPLICATES, FAIL_RATE, beside)
    has_snr = np.isfinite(logs[:, 0])
    # One bright replicate makes no fault of a spot that is as good as most.
    below_most = (logs[:, :2] < usual[:2]).any(axis=1)
    strain = np.maximum(
        held(study.max(axis=1), ~has_snr | (in_study[:, 2] < _PEAKS_KEPT) | (study[:, 0] > _FAR)),
        held(replicates.max(axis=1), below_most),
    )
    look = np.maximum(
        strains(in_study, _LOOK, LOOK_RATE, logs - usual), strains(beside, _LOOK, LOOK_RATE, beside)
    )
    by_replicates = (replicates.max(axis=1) > study.max(axis=1)) & ~bare

    def words(row: int) -> str:
        snr, signal, peaks = np.exp(beside[row] if by_replicates[row] else logs[row] - usual)
        whose = "its replicates'" if by_replicates[row] else "the usual"
        kind = "few peaks" if peaks < min(signal, 0.4) else "weak signal"
        kind = "noisy" if snr < signal / 2 and signal > 0.5 else kind
        clarity = f"{snr:.0%} of {whose} S/N, " if np.isfinite(snr) else ""
        return (
            f"{kind}: {clarity}{signal:.0%} of {'the' if clarity else whose} peak intensity, and "
            f"{levels[row, 2]:.0f} peaks against {levels[row, 2] / max(peaks, 1e-300):.0f}"
        )

    return Measure(
        np.where(bare, np.maximum(strain, 2), strain), look.max(axis=1) >= 1, words, "weak"
    )


def _of_plates(table: pd.DataFrame, logs: Floats, sound: Bools) -> Floats:
    """A dim plate is no fault of each of its spots."""
    plates = pd.DataFrame(np.where(sound[:, None], logs, np.nan)).groupby(table["plate"].fillna(""))
    return (
        plates.transform("median").where(plates.transform("count") >= FEWEST_ON_A_PLATE).to_numpy()
    )


def _of_replicates(table: pd.DataFrame, logs: Floats, sound: Bools) -> Floats:
    found = np.full(logs.shape, np.nan)
    for row, others in enumerate(partners(table, sound)):
        if others:
            found[row] = np.sort(logs[others], axis=0)[len(others) // 2]
    return found
