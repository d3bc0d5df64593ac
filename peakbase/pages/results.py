"""The sections on a peak set and on a comparison."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from peakbase.figures.picture import Picture
from peakbase.figures.volcano import volcano_plot
from peakbase.pages.rendering import Hint, Later, Section
from peakbase.values.errors import listing

_LEVEL = 0.05
_NOT_SHOWN = ("common_peak_id", "presence_q_value", "auc_low", "auc_high")
_BY_STRATUM = ("log2_fold_change_", "auc_in_", "heterogeneity_")


def clustering_section(values: str, heat_map: Later[Picture], by: str | None = None) -> Section:
    section = Section(f"Heat map of {values}")
    picture = section.draw(heat_map)
    if picture and not by and picture.table.attrs["by"] != "group":
        study = picture.table["study"].iloc[0]
        section.hints.append(label_hint(study, "No sample has a group to colour or compare it by."))
    return section


def components_section(components: Later[Picture]) -> Section:
    section = Section("Principal components")
    section.draw(components)
    return section


def draw_comparison(section: Section, table: pd.DataFrame) -> None:
    section.lead = _design_in_words(table.attrs["parameters"])
    section.draw(lambda: volcano_plot(table, _LEVEL))


def main_columns(comparison: pd.DataFrame) -> pd.DataFrame:
    """Those that fit a page."""
    names = [c for c in comparison if c not in _NOT_SHOWN and not str(c).startswith(_BY_STRATUM)]
    return comparison[names]


def label_hint(study: str, why: str, column: str = "group") -> Hint:
    return Hint(
        f"{why} Give a sample sheet with the columns file and {column}:",
        ["label", "samples.csv", "--study", study],
    )


def _design_in_words(parameters: Mapping[str, Any]) -> str:
    by, case, control = parameters["by"], parameters["case"], parameters["control"]
    parts = [f"By {by}: {case} against {control}" if case else f"All values of {by}"]
    if parameters["stratify"]:
        parts.append(f"Stratified by {listing(parameters['stratify'])}")
    if parameters["paired_by"]:
        parts.append(f"Paired by {parameters['paired_by']}")
    for field, wanted in parameters["where"].items():
        parts.append(f"Only {field} {listing([wanted] if isinstance(wanted, str) else wanted)}")
    parts.append(f"Test: {parameters['test'].capitalize()}")
    parts.append(f"Replicates: {parameters['replicates']}")
    parts.append(f"Normalisation: {parameters['normalize']}")
    return ". ".join(parts) + "."
