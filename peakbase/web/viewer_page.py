"""The spectrum viewer's page. Its script fetches the curves."""

from typing import Annotated

import pandas as pd
from fastapi import APIRouter, Query, Request, Response

from peakbase.values.errors import UsageError
from peakbase.values.tolerance import Tolerance
from peakbase.web.html import page
from peakbase.web.links import Links
from peakbase.web.parameters import Mass, Opened, Signal, Where

router = APIRouter()

_MOST_WITH_DETAILS = 4
# Around a mass: enough for its neighbours and its isotopes.
_TOLERANCES_AROUND, _LEAST_AROUND = 8, 4.0


@router.get("/viewer")
def viewer(
    request: Request,
    archive: Opened,
    study: Annotated[list[str], Query()],
    where: Where,
    spectrum: Annotated[list[str] | None, Query(max_length=100)] = None,
    by: str | None = None,
    reference: bool = False,
    mz: Mass = None,
    tolerance: str | None = None,
    low: Mass = None,
    high: Mass = None,
    signal: Signal | None = None,
) -> Response:
    chosen = archive.overlay(study, spectrum, where=where, by=by)
    facts = pd.concat(
        archive.spectrum_quality(str(name), ids.tolist()).assign(study=name)
        for name, ids in chosen.groupby("study")["spectrum_id"]
    )
    naming = ["study"] if len(study) > 1 else []
    facts = facts[[*naming, *facts.columns.drop(["study", "spectrum_id"])]]
    band = None
    if mz is not None:
        half = Tolerance.parse(tolerance).half_width(mz) if tolerance else 0
        band, around = [mz - half, mz + half], max(_TOLERANCES_AROUND * half, _LEAST_AROUND)
        if low is None or high is None:
            low, high = mz - around, mz + around
    if low is not None and high is not None and low >= high:
        raise UsageError(f"low ({low}) must be below high ({high}).")
    settings = {
        "spectra": chosen[["spectrum_id", "spectrum", "label", "colour"]].to_dict("records"),
        "reference": study[0] if chosen.attrs["has_reference"] else None,
        "low": low,
        "high": high,
        "band": band,
    }
    return page(
        request,
        "viewer.html",
        Links(study),
        chosen=chosen,
        facts=facts.dropna(axis=1, how="all"),
        settings=settings,
        mz=mz,
        tolerance=tolerance,
        reference=reference,
        signal=signal or ("net" if by else "raw"),
        details=len(chosen) <= _MOST_WITH_DETAILS,
    )
