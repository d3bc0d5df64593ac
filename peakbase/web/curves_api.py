"""The routes of the HTTP API that give spectra to the viewer."""

from base64 import b64encode
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Response

from peakbase.web.api import as_json, new_router
from peakbase.web.parameters import Mass, Opened, Signal, Where

router = new_router()

BaselineMethod = Literal["snip", "top-hat", "median", "horn", "none"]
Names = Annotated[list[str] | None, Query(max_length=100, description="May be repeated.")]
_Setting = Annotated[float | None, Query(ge=0.1, le=10_000, description="Try this instead.")]


@dataclass
class _Stretch:
    low: Mass = None
    high: Mass = None
    bins: Annotated[int, Query(ge=1, le=10_000)] = 1000


@dataclass
class _Trial:
    """Settings to try in place of the recipe's."""

    snr: _Setting = None
    baseline: BaselineMethod | None = None
    baseline_widths: _Setting = None
    smoothing_widths: _Setting = None

    @property
    def changes(self) -> dict[str, Any]:
        sections: dict[str, dict[str, Any]] = {
            "peaks": {"snr": self.snr},
            "baseline": {"method": self.baseline, "widths": self.baseline_widths},
            "smoothing": {"widths": self.smoothing_widths},
        }
        return {
            name: given
            for name, settings in sections.items()
            if (given := {key: value for key, value in settings.items() if value is not None})
        }


Stretch = Annotated[_Stretch, Depends()]
Trial = Annotated[_Trial, Depends()]


@router.get("/curves")
def curves(
    archive: Opened,
    spectrum_id: Annotated[list[int], Query(max_length=100, description="May be repeated.")],
    stretch: Stretch,
    trial: Trial,
    reference: Annotated[str | None, Query(description="Add this study's reference mean.")] = None,
    signal: Signal = "raw",
) -> Response:
    """Spectra from low to high, thinned to the highest and lowest point in each of bins steps,
    with baseline, threshold, peaks and noise peaks."""
    shown: dict[str, Any] = vars(stretch) | {"signal": signal}
    found = archive.curves(spectrum_id, **shown, changes=trial.changes)
    return as_json(
        {
            "curves": [
                {"spectrum_id": key, **vars(curve)}
                for key, curve in zip(spectrum_id, found, strict=True)
            ],
            "reference": reference and vars(archive.reference_curve(reference, **shown)),
        }
    )


@router.get("/means")
def means(
    archive: Opened,
    study: Annotated[list[str], Query()],
    where: Where,
    stretch: Stretch,
    spectrum: Names = None,
    by: str | None = None,
) -> Response:
    """The mean spectrum of each group, above the baseline and TIC-normalised."""
    chosen = archive.overlay(study, spectrum, where=where, by=by, most=None, style="mean")
    found = archive.mean_curves(chosen, **vars(stretch))
    return as_json({"curves": [{"label": label, **vars(curve)} for label, curve in found.items()]})


@router.get("/gel")
def gel(
    archive: Opened,
    study: Annotated[list[str], Query()],
    where: Where,
    stretch: Stretch,
    spectrum: Names = None,
    by: str | None = None,
    most: Annotated[int | None, Query(ge=1, description="Take so many, evenly spread.")] = None,
) -> Response:
    """Spectra as lanes of grey. shades is base64: a byte for each of bins steps, lane by lane."""
    chosen = archive.overlay(study, spectrum, where=where, by=by, most=most, style="gel")
    found = archive.gel(chosen, **vars(stretch))
    lanes = chosen[["study", "spectrum", "label", "colour"]].to_dict("records")
    shades = b64encode(found.shades.tobytes()).decode()
    return as_json(vars(found) | {"lanes": lanes, "shades": shades})


@router.get("/recipe")
def recipe(archive: Opened, study: str, trial: Trial) -> Response:
    """A study's recipe as a TOML file, with any settings that are being tried."""
    headers = {"Content-Disposition": 'attachment; filename="recipe.toml"'}
    return Response(archive.recipe(study, trial.changes).toml, 200, headers, "text/plain")
