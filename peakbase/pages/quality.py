"""The sections on quality control, from stored results."""

from collections.abc import Callable, Iterable
from functools import partial

import pandas as pd

from peakbase.analysis.qc.results import QcResult
from peakbase.figures import drift_qc, isotope_qc, variation_qc
from peakbase.pages.rendering import Hint, Later, Section
from peakbase.values import changes
from peakbase.values.notes import counted

_FLAGS = ["tic_flag", "normalized_tic_flag", "peak_intensity_flag", "peak_count_flag"]
_NEEDS = {
    "isotopes": "It needs raw spectra with resolved isotopes: reflectron TOF or FTICR.",
    "drift": "It needs reference spectra, and later pool spectra.",
    "replicates": "It needs samples with several spectra, and pooled QC spectra to judge them by.",
}


def unchecked_hints(study: str, spectra: pd.DataFrame) -> list[Hint]:
    unchecked = (spectra["quality"] == "unchecked") & ~spectra["role"].isin(["blank", "calibrant"])
    text = f"Quality control has not seen {counted(int(unchecked.sum()), 'spectrum')} here. Run it:"
    return [Hint(text, ["qc", "all", "--study", study])] if unchecked.any() else []


def summary_section(
    study: str, spectra: pd.DataFrame, spots: pd.DataFrame, warnings: Iterable[str]
) -> Section:
    """From the tables of `spectrum_quality` and `qc_spots`, and what reading them warned of."""
    section = Section("Spots to look at", warnings=list(dict.fromkeys(warnings)))
    counts = spectra["quality"].value_counts()
    parts = ", ".join(f"{count:,} {name}" for name, count in counts.items())
    section.lead = f"{counted(len(spectra), 'spectrum')}: {parts}."
    if {"passed", "flagged"} & set(counts.index):
        again = spots["sample"][spots["action"] == "measure again"].nunique()
        section.lead += f" Samples to measure again: {again or 'none'}."
    if "flagged" in counts:
        section.lead += " Flagged spectra stay in analyses until they are excluded."
    section.hints += unchecked_hints(study, spectra)
    if not spectra["role"].isin(["reference", "pool"]).any():
        section.hints.append(_pools_hint(study))
    section.add_table("Most pressing first", spots)
    return section


def method_section(
    study: str, kind: str, result: QcResult | None, has_pools: bool, why_not: str | None = None
) -> Section:
    """`why_not` is what the method said, if it was tried and did not apply."""
    title, fill = _METHODS[kind]
    section = Section(title)
    if result is not None:
        _show_warnings(section, result, ["qc", kind, "--study", study])
        fill(section, study, result)
    elif why_not:
        section.lead = why_not
    elif kind != "isotopes" and not has_pools:
        section.hints.append(_pools_hint(study))
    else:
        text = f"There is no result yet. {_NEEDS[kind]} This runs it, or says why it cannot:"
        section.hints.append(Hint(text, ["qc", kind, "--study", study]))
    return section


def chart_section(study: str, chart: Later[pd.DataFrame], has_pools: bool) -> Section:
    section = Section("Control chart")
    if has_pools:
        section.draw(lambda: drift_qc.control_chart(chart()))
    else:
        section.hints.append(_pools_hint(study))
    return section


def variance_section(peak_set: str, result: QcResult | None, why_not: str | None = None) -> Section:
    section = Section(f"Sources of variance in the peak set {peak_set}")
    words = ["qc", "variance", peak_set]
    if result is not None:
        _show_warnings(section, result, words)
        used = result.parameters
        section.lead = f"Method: {used['method'].upper()}. Normalisation: {used['normalize']}."
        section.draw(lambda: variation_qc.variance_bars(result.table, result.details["peaks"]))
        section.add_table(
            "Share of the variance over all peaks, %", result.details["summary"].round(2)
        )
    elif why_not:
        section.lead = why_not
    else:
        text = "There is no result yet. It needs replicates, or labels such as plate and day:"
        section.hints.append(Hint(text, words))
    return section


def _pools_hint(study: str) -> Hint:
    return Hint(
        "The checks of drift and replicates, and the control chart, need spots of one pooled "
        "sample. In a sample sheet's column role, call its first spots reference and its later "
        "ones pool:",
        ["label", "samples.csv", "--study", study],
    )


def _show_warnings(section: Section, result: QcResult, words: list[str]) -> None:
    section.warnings += result.warnings
    if result.changes:
        section.warnings.append(f"Since this result was made, {changes.in_words(result.changes)}.")
        section.hints.append(Hint("To bring it up to date:", words))


def _isotopes(section: Section, study: str, result: QcResult) -> None:
    table = result.table
    section.lead = (
        f"{table['passed'].sum():,} of {counted(len(table), 'spectrum')} have the isotope patterns "
        "that peptides should have (Nicolardi et al. 2010)."
    )
    section.draw(lambda: isotope_qc.sorted_values(study, table))
    section.draw(lambda: isotope_qc.isotope_patterns(result.details["patterns"]))
    shown = ["spectrum", "sample", "plate", "spot", "qc_value", "cutoff", "reason"]
    section.add_table("Spectra that fail", table[~table["passed"]][shown])


def _drift(section: Section, study: str, result: QcResult) -> None:
    table, details = result.table, result.details
    section.lead = (
        f"Flagged: {table['flagged'].sum():,} of {counted(len(table), 'pool spectrum')}, against a "
        f"reference set of {len(details['reference'])} (Cairns et al. 2008)."
    )
    for by in ("run_order", "plate", "spot"):
        if details["scores"][by].notna().any():
            section.draw(
                partial(drift_qc.drift_scores, study, details["scores"], details["components"], by)
            )
    section.draw(lambda: drift_qc.drift_tree(study, details["scores"], details["linkage"]))
    section.draw(
        lambda: drift_qc.drift_limits(study, table, details["reference"], details["limits"])
    )
    shown = ["spectrum", "plate", "spot", "run_order", "distance", "p_value", "residual", "flagged"]
    flagged_first = table.sort_values("flagged", ascending=False, kind="stable")
    section.add_table("Pool spectra, flagged ones first", flagged_first[[*shown, "reason"]])


def _replicates(section: Section, study: str, result: QcResult) -> None:
    table, details = result.table, result.details
    pairs: dict[tuple[str, ...], list[tuple[str, list[bool], str, bool]]] = {}
    for row in table.sort_values("segment", kind="stable").to_dict("records"):
        percent = "" if pd.isna(row["percent_different"]) else f"{row['percent_different']:.0f}"
        name = f"m/z {row['low_mz']:.0f}–{row['high_mz']:.0f}"
        segments = pairs.setdefault((row["sample"], row["spectrum_a"], row["spectrum_b"]), [])
        segments.append((name, [row[flag] for flag in _FLAGS], percent, row["flagged"]))
    ticks = pd.DataFrame(list(pairs), columns=["sample", "spectrum_a", "spectrum_b"]).assign(
        segments=pd.Series(list(pairs.values())),
        fails=[any(segment[-1] for segment in segments) for segments in pairs.values()],
    )
    first = table.drop_duplicates(["spectrum_a", "spectrum_b"])
    ticks = ticks.merge(first[["spectrum_a", "spectrum_b", "reason"]], how="left")
    section.lead = (
        f"Disagreeing: {ticks['fails'].sum():,} of {counted(len(ticks), 'pair')} of replicates "
        "(Cairns et al. 2008). A cross is beyond 95% of the pairs of QC spectra, as one in twenty "
        "is by chance; a shaded segment fails its pair. nTIC is the TIC of the spectrum scaled to "
        "0–1, Σ the summed peak intensity, # the number of peaks, and % the share that differ."
    )
    failing_first = ticks.sort_values("fails", ascending=False, kind="stable")
    section.add_table("Pairs, disagreeing ones first", failing_first, layout="ticks")
    section.draw(lambda: variation_qc.null_distributions(table, details["null"], details["limits"]))


_METHODS: dict[str, tuple[str, Callable[[Section, str, QcResult], None]]] = {
    "isotopes": ("Isotope patterns", _isotopes),
    "drift": ("Drift of the pooled QC sample", _drift),
    "replicates": ("Agreement of replicates", _replicates),
}
