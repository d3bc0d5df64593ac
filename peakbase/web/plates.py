"""Deals a study's plates onto pages."""

import pandas as pd

from peakbase.pages.plates import QUALITIES as QUALITIES
from peakbase.pages.plates import Plate as Plate
from peakbase.pages.plates import Spot as Spot
from peakbase.pages.plates import lay_out as lay_out
from peakbase.values.ordering import natural

_MOST_LOOSE = 384
_SPOTS_A_PAGE = 800


def pages_of_plates(spectra: pd.DataFrame) -> list[list[tuple[str | None, pd.DataFrame]]]:
    """Each plate's name and spectra, in pages that a browser draws at once."""
    plates: list[tuple[str | None, pd.DataFrame]] = []
    for name, rows in spectra.groupby(spectra["plate"].fillna("").astype(str)):
        step = _MOST_LOOSE if rows["spot"].isna().all() else len(rows)
        plates += [
            (str(name) or None, rows.iloc[at : at + step]) for at in range(0, len(rows), step)
        ]
    pages: list[list[tuple[str | None, pd.DataFrame]]] = [[]]
    for plate in sorted(plates, key=lambda plate: natural(plate[0] or "")):
        if pages[-1] and sum(len(rows) for _, rows in [*pages[-1], plate]) > _SPOTS_A_PAGE:
            pages.append([])
        pages[-1].append(plate)
    return pages
