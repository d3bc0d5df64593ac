"""The sections on a peak set and on a comparison."""

import pandas as pd

from peakbase.analysis.records.comparison_text import design_in_brief
from peakbase.figures.picture import Picture
from peakbase.figures.volcano import volcano_plot
from peakbase.pages.rendering import Hint, Later, Section

_LEVEL = 0.05
_NOT_SHOWN = ("common_peak_id", "presence_q_value", "auc_low", "auc_high")
_IN_DETAIL = (
    "log2_fold_change_",
    "log2_slope_",
    "auc_in_",
    "heterogeneity_",
    "p_value_",
    "q_value_",
)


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
    section.lead = design_in_brief(table)
    section.draw(lambda: volcano_plot(table, _LEVEL))


def main_columns(comparison: pd.DataFrame) -> pd.DataFrame:
    """Those that fit a page."""
    names = [c for c in comparison if c not in _NOT_SHOWN and not str(c).startswith(_IN_DETAIL)]
    if "unresolved_from_mz" in names and comparison["unresolved_from_mz"].isna().all():
        names.remove("unresolved_from_mz")
    return comparison[names]


def label_hint(study: str, why: str, column: str = "group") -> Hint:
    return Hint(
        f"{why} Give a sample sheet with the columns file and {column}:",
        ["label", "samples.csv", "--study", study],
    )
