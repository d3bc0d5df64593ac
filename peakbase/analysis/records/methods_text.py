"""A methods section, written from stored parameters alone."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from peakbase.analysis.records.provenance import Provenance
from peakbase.values.notes import counted

Settings: TypeAlias = Mapping[str, Any]

_WORDS = {
    "savitzky-golay": "a Savitzky-Golay filter",
    "moving-average": "a moving average",
    "snip": "SNIP",
    "top-hat": "a top-hat filter",
    "median": "a moving median",
    "horn": "the commonest intensity (Horn et al. 2000)",
    "residual": "what smoothing removes",
    "spread": "the spread of the signal about the baseline",
    "distribution": "the width of the intensity distribution",
    "linear": "a straight line",
    "tof-quadratic": "a line in √(m/z) with a quadratic correction (Hack and Benner 2002)",
    "fticr": "a quadratic in reciprocal frequency (Titulaer et al. 2008)",
    "spacing": "their spacing (Titulaer et al. 2008)",
    "envelope": "comparison with averagine patterns",
}
_NORMALISED = {
    "none": "were not normalised",
    "tic": "were normalised to the total ion current above the baseline",
    "median": "were normalised to each spectrum's median peak",
    "pqn": "were normalised by probabilistic quotients (Dieterle et al. 2006)",
}
_REPLICATES = {"mean": "the mean of", "median": "the median of", "best": "the best of"}
_ESTIMATORS = {
    "reml": "restricted maximum likelihood",
    "ml": "maximum likelihood",
    "gibbs": "Gibbs sampling",
}
# By design: the test of ranks, of means, and of presence.
_TESTS = {
    "two": ("the Wilcoxon-Mann-Whitney test", "Welch's t test", "Fisher's exact test"),
    "two in strata": (
        "van Elteren's test",
        "a weighted Welch's t test",
        "the Cochran-Mantel-Haenszel test",
    ),
    "pairs": ("the Wilcoxon signed-rank test", "the paired t test", "McNemar's exact test"),
    "many": (
        "the Kruskal-Wallis test",
        "Welch's analysis of variance",
        "Fisher's exact test (χ² for large tables)",
    ),
    "many in strata": (
        "the Kruskal-Wallis test on ranks within strata",
        "",
        "the generalised Cochran-Mantel-Haenszel test",
    ),
}


def processing(origin: Provenance) -> str:
    spectra = origin.spectra
    sentences = [f"Spectra were processed with peakbase {origin.version}."]
    # Recipes that differ only beyond what is said here are described once.
    alike = defaultdict(list)
    for name, recipe in origin.recipes.items():
        rows = spectra[spectra["recipe"] == name]
        studies = _and(rows["study"].unique().tolist())
        alike[tuple(_steps(recipe))].append(
            f"{name} to {counted(len(rows), 'spectrum')} of {studies}"
        )
    for steps, uses in alike.items():
        sentences += [f"It applied the recipe {', and '.join(uses)}.", *steps]
    faults = spectra["status"].fillna("failed").value_counts().drop("ok", errors="ignore")
    if len(faults):
        sentences.append(
            f"Spectra were left out as {_and([f'{s} ({n})' for s, n in faults.items()])}."
        )
    return " ".join(sentences)


def common_peaks(
    parameters: Settings, n_peaks: int, studies: Sequence[str], n_excluded: int
) -> str:
    share = f"at least {100 * parameters['min_frequency']:g}% of the spectra"
    later = [study for study in studies if study not in parameters["studies"]]
    return _joined(
        f"Common peaks were found as modes of the m/z density of {_and(parameters['studies'])} "
        f"(spectra of the role {_and(parameters['roles'])}), "
        + (
            "aligned on shared peaks where they had enough."
            if parameters["align"]
            else "not aligned."
        ),
        f"The tolerance was ±{parameters['tolerance']}"
        + (", estimated from the data." if parameters["tolerance_estimated"] else "."),
        f"The set keeps {counted(n_peaks, 'common peak')} present in {share}"
        + (f" of any one {parameters['within']}." if parameters["within"] else "."),
        later and f"The spectra of {_and(later)} were then fitted to these fixed peaks.",
        "Where a raw spectrum had no peak, its strongest noise peak in the window gave the "
        "intensity (Titulaer et al. 2008).",
        f"Spectra excluded from analyses when this was written: {n_excluded or 'none'}.",
    )


def quality_control(study: str, parameters: Mapping[str, Settings]) -> str:
    """`parameters` are those of each kind of result that the study has."""
    sentences = []
    if "rank" in parameters:
        sentences.append(f"The spectra of {study} were ranked within each sample by their quality.")
    if used := parameters.get("isotopes"):
        cutoff = "set from the data" if used["cutoff"] is None else f"of {used['cutoff']:g}"
        peptides = _and([f"{mz:.2f}" for mz in used["peptides"]])
        sentences.append(
            f"In {study}, the isotope patterns at m/z {peptides} "
            f"were compared with polyaveragine (Nicolardi et al. 2010), with a cut-off {cutoff}."
        )
    if used := parameters.get("drift"):
        sentences.append(
            f"Pool spectra of {study} were tested against {len(used['reference'])} reference "
            f"spectra on {counted(used['n_components'], 'principal component')} (Cairns et al. "
            "2008), with limits calibrated by leaving each reference spectrum out in turn."
        )
    if used := parameters.get("replicates"):
        sentences.append(
            f"Replicates in {study} were compared with the pairs of {used['n_qc_spectra']} QC "
            f"spectra, in {counted(used['segments'], 'segment')} from m/z {used['min_mz']:.0f} to "
            f"{used['max_mz']:.0f} (Cairns et al. 2008)."
        )
    return " ".join(sentences)


def variance(parameters: Settings) -> str:
    return (
        f"Each peak's variance was split among {_and([*parameters['factors'], 'residual'])} by "
        f"{_ESTIMATORS[parameters['method']]}; intensities {_NORMALISED[parameters['normalize']]}."
    )


def comparison(name: str | None, parameters: Settings, studies: Sequence[str]) -> str:
    by, strata, pairing = parameters["by"], parameters["stratify"], parameters["paired_by"]
    design = (
        "pairs"
        if pairing
        else ("two" if parameters["case"] else "many") + " in strata" * bool(strata)
    )
    ranks, means, presence = _TESTS[design]
    who = f"{by} {parameters['case']} was compared with {parameters['control']}"
    only = [
        f"{field} {wanted if isinstance(wanted, str) else ' or '.join(map(str, wanted))}"
        for field, wanted in parameters["where"].items()
    ]
    return _joined(
        (f"In the comparison {name}, on" if name else "In")
        + f" the spectra of {_and(studies)}, "
        + (who if parameters["case"] else f"all values of {by} were compared")
        + (f", stratified by {_and(strata)}" if strata else "")
        + (f", paired by {pairing}" if pairing else "")
        + (f", using only {_and(only)}." if only else "."),
        f"The unit was the sample, as {_REPLICATES[parameters['replicates']]} its spectra; "
        f"intensities {_NORMALISED[parameters['normalize']]}.",
        f"Intensity was tested by {means if parameters['test'] == 'welch' else ranks} and presence "
        f"by {presence}, two-sided; q-values follow Benjamini and Hochberg 1995.",
    )


def _steps(recipe: Settings) -> list[str]:
    smoothing, baseline, peaks = recipe["smoothing"], recipe["baseline"], recipe["peaks"]
    limits = [
        f"{word} m/z {mz:g}"
        for word, key in (("from", "min"), ("up to", "max"))
        if (mz := recipe["range"][key]) is not None
    ]
    steps = [f"Spectra were used {' '.join(limits)}."] if limits else []
    if recipe["base"] == "fticr":
        step = recipe["transient"]
        shape = f" (LB {step['lb']:g}, GB {step['gb']:g})" * (step["apodization"] == "gaussian")
        steps.append(
            f"Any transients were apodized (window: {step['apodization']}{shape}), zero-filled by "
            f"a factor of {step['zero_filling']} and transformed to magnitude spectra."
        )
    if recipe["base"] == "peak-list":
        steps.append("Peak lists were taken as they were given.")
    else:
        if peaks["fwhm"]:
            steps.append(
                f"The peak width was taken as {peaks['fwhm']:g} at m/z {peaks['fwhm_at']:g}."
            )
        for step, what in (
            (smoothing, "The signal was smoothed by"),
            (baseline, "The baseline was estimated by"),
        ):
            if step["method"] != "none":
                widths = f"{step['widths']:g} peak width{'s' * (step['widths'] != 1)}"
                steps.append(f"{what} {_WORDS[step['method']]} over {widths}.")
        steps.append(
            f"Peaks were local maxima above a signal-to-noise ratio of {peaks['snr']:g}, with the "
            f"noise taken from {_WORDS[peaks['noise']]}."
        )
    if (method := recipe["deisotoping"]["method"]) != "none":
        steps.append(f"Isotope peaks were recognised by {_WORDS[method]}.")
    step = recipe["calibration"]
    if step["method"] != "none":
        steps.append(
            f"Masses were calibrated {'externally' if step['external'] else 'internally'} by "
            f"{_WORDS[step['method']]}, on m/z {_and([f'{mz:.4f}' for mz in step['masses']])} "
            f"within ±{step['tolerance']}."
        )
    if step["correction"]:
        steps.append(
            f"The mass correction {step['correction']} was applied (Bantscheff et al. 2002)."
        )
    return steps


def _and(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _joined(*sentences: Any) -> str:
    return " ".join(filter(None, sentences))
