"""Gives each spectrum, of whatever kind, a verdict and its rank in its sample.

Each measure becomes a strain: 0 at the study's usual level or better, and 1 at the limit where a
spectrum fails. The score halves with each unit of the strains' summed squares.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from peakbase.analysis.matrices.losses import uneven_losses
from peakbase.analysis.qc import verdicts
from peakbase.analysis.qc.cohort import Cohort
from peakbase.analysis.qc.limits import FAIL_RATE, LOOK_RATE, middle
from peakbase.analysis.qc.results import QcResult
from peakbase.analysis.qc.spot_ranking import foreign, likeness, masses
from peakbase.analysis.qc.spot_ranking.measure import FEWEST_ON_A_PLATE, Measure
from peakbase.analysis.qc.spot_ranking.swaps import swaps
from peakbase.analysis.qc.spot_ranking.weakness import weakness
from peakbase.analysis.qc.study import SAMPLE_ROLES, Study, text
from peakbase.analysis.qc.survey import POLYMER_LIMIT
from peakbase.values import notes
from peakbase.values.arrays import Bools, Floats

# A spectrum is at home in a study with this much of the usual similarity to another sample.
_AT_HOME = 0.7
_COLUMNS = (
    "sample spectrum plate spot role score rank passed reason remark net_tic noise n_peaks "
    "calibration_error_ppm similarity qc_value polymer_share polymer_step excluded verdict "
    "summed_snr study_similarity foreign_peak_ratio foreign_peak_mz"
)


def assess(study: Study, isotopes: pd.DataFrame | None) -> QcResult:
    """`isotopes` is the table of the isotope method, where that applies."""
    table, cohort = study.spectra.copy(), study.cohort
    # A blank should be empty, and only a ladder tells against it.
    table["fault"] = table["fault"].where(table["role"] != "blank")
    table["summed_snr"] = cohort.survey.clarity
    measures, sound, pairs = _measures(table, cohort, isotopes)
    judged = np.tile(table["role"].isin(SAMPLE_ROLES).to_numpy(), (len(measures), 1))
    judged[0] = True
    usable = table["fault"].isna().to_numpy()
    strains = np.clip(np.nan_to_num([measure.strain for measure in measures]), 0, 10) * judged
    fails = (strains >= 1) & usable
    looks = np.array([measure.look for measure in measures]) & judged & usable
    findings = [
        *foreign.shared_polymer(cohort),
        *masses.plate_offsets(table, cohort, sound),
        *foreign.plate_peaks(table, cohort, sound),
        *_widespread(table, cohort.usable, measures, fails, looks),
    ]

    def said(chosen: Bools) -> "pd.Series[str]":
        rows = enumerate(chosen.T)
        words = [[measures[at].words(row) for at in np.flatnonzero(own)] for row, own in rows]
        return pd.Series(text([verdicts.joined(each) for each in words]))

    table["score"] = 0.5 ** (strains**2).sum(axis=0) * usable
    table["reason"] = table["fault"].fillna(said(fails))
    table["passed"] = table["reason"].isna()
    table["remark"] = said(looks & table["passed"].to_numpy())
    # Many small strains do not add up to a failure.
    table["score"] = table["score"].where(~table["passed"], table["score"].clip(lower=0.501))
    cases = [~table["passed"], table["remark"].notna()]
    table["verdict"] = text(np.select(cases, ["fail", "look"], "pass").tolist())
    findings += _by_group(table)
    apart = _outside_best_pair(table, pairs, cohort.survey.peak_sum)
    table = verdicts.ranked(table, apart, -table["score"].to_numpy(), -cohort.survey.peak_sum)
    table = table[_COLUMNS.split()]
    samples = verdicts.samples_of(table)
    verdicts.report("Rank", table, samples)
    for finding in findings:
        notes.warn(finding)
    limits = {
        "fail_rate": FAIL_RATE,
        "look_rate": LOOK_RATE,
        "calibration_error": masses.POOR_CALIBRATION,
        "dissimilarity": likeness.UNLIKE,
        "foreign_peak": foreign.FOREIGN_LIMIT,
        "polymer_share": POLYMER_LIMIT,
    }
    parameters = {"limits": limits, "tolerance_ppm": cohort.aligned.tolerance * 1e6}
    return QcResult(table, parameters, {"samples": samples}, warnings=findings)


def _measures(
    table: pd.DataFrame, cohort: Cohort, isotopes: pd.DataFrame | None
) -> tuple[list[Measure], Bools, likeness.Pairs]:
    """A spot that fails one measure is no standard for its replicates in the next."""
    measures, sound = [], cohort.usable.copy()

    def add(*more: Measure) -> None:
        for measure in more:
            measures.append(measure)
            sound[measure.fails] = False

    add(foreign.polymer(table, cohort))
    add(weakness(table, cohort.survey, sound), _isotopes(table, isotopes))
    add(masses.calibration(table, cohort, sound))
    nearest = likeness.nearest_sample(table, cohort, sound)
    at_home = ~(nearest < _AT_HOME * middle(nearest[sound]))
    add(masses.alignment(table, cohort, sound, at_home))
    odd = likeness.outliers(table, nearest, sound)
    add(odd, swaps(table, cohort, sound, odd.look))
    add(foreign.foreign_peaks(table, cohort, sound))
    unlike, pairs = likeness.likeness(table, cohort, sound, odd.look)
    add(unlike)
    return measures, sound, pairs


def _isotopes(table: pd.DataFrame, isotopes: pd.DataFrame | None) -> Measure:
    nothing = np.zeros(len(table), bool)
    if isotopes is None:
        table["qc_value"] = np.nan
        return Measure(np.zeros(len(table)), nothing, lambda row: "", "")
    own = isotopes.set_index("spectrum").reindex(table["spectrum"]).reset_index()
    table["qc_value"] = own["qc_value"]
    part = (own["qc_value"] / own["cutoff"]).to_numpy()
    # A ladder and a weak signal have measures of their own.
    absent = own["cutoff"].notna().to_numpy() & np.isnan(part)
    return Measure(
        np.where(absent, 2, part),
        nothing,
        lambda row: (
            "no signal for most of the usual peptides"
            if absent[row]
            else f"the isotope QC value is {part[row]:.2f} times the cut-off"
        ),
        "without clean isotope patterns",
    )


def _widespread(
    table: pd.DataFrame, usable: Bools, measures: Sequence[Measure], fails: Bools, looks: Bools
) -> Iterator[str]:
    """What most of the study or of a plate has. Its spots are taken out of `looks`."""
    plates = table[usable].groupby("plate").groups
    places = {"The study": np.flatnonzero(usable)}
    places |= {f"Plate {name}": np.asarray(rows) for name, rows in plates.items()}
    for measure, failing, looking in zip(measures, fails, looks, strict=True):
        for place, rows in places.items():
            count = (failing | looking)[rows].sum()
            if count >= FEWEST_ON_A_PLATE and count > len(rows) / 2:
                looking[rows] = False
                yield (
                    f"{place}: {count:,} of its {len(rows):,} spots are {measure.are}, and "
                    f"{failing[rows].sum() or 'none'} fail for it. Look for one cause."
                )
                if place == "The study":
                    break


def _by_group(table: pd.DataFrame) -> list[str]:
    own = table[(table["role"] == "study") & table["group"].notna()]
    lost = ~own["passed"] | own["excluded"]
    uneven = uneven_losses(own["sample"].tolist(), own["group"].tolist(), lost.tolist())
    return [f"Spectra that fail or are excluded {uneven}"] if uneven else []


def _outside_best_pair(table: pd.DataFrame, pairs: likeness.Pairs, totals: Floats) -> Floats:
    """0 for the two spots of each sample that agree best, in shape and in level; else 1."""
    good = (table["passed"] & ~table["excluded"]).to_numpy()
    doubted, samples = (table["verdict"] == "look").to_numpy(int), table["sample"].tolist()
    best: dict[str, tuple[int, float, int, int]] = {}
    for (a, b), alike in pairs.items():
        if good[a] and good[b] and totals[a] + totals[b] > 0:
            agreement = alike * 2 * np.sqrt(totals[a] * totals[b]) / (totals[a] + totals[b])
            merit = (-(doubted[a] + doubted[b]), agreement, a, b)
            best[samples[a]] = max(best.get(samples[a], merit), merit)
    outside = np.ones(len(table))
    outside[[row for merit in best.values() for row in merit[2:]]] = 0
    return outside
