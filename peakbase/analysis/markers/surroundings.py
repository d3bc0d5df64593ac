"""What lies around a common peak: mean signals with fitted shapes, or detected peaks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peakbase.analysis.common_peaks import queries as common_peaks
from peakbase.analysis.common_peaks.aligned_signals import SignalReader
from peakbase.analysis.markers import queries
from peakbase.processing.measuring.background import lifted
from peakbase.processing.measuring.grid import POINTS_A_WIDTH
from peakbase.processing.measuring.model import Model
from peakbase.store.connections import Connection
from peakbase.values.arrays import Floats
from peakbase.values.spread import spread_over
from peakbase.workers.batches import Here

# To either side: peak widths of signal, and windows of detected peaks.
_WIDTHS, _WINDOWS = 5, 4
# Where isotopes are resolved, the view reaches so many Da on, to show the envelope.
_ENVELOPE, _RESOLVED_BELOW = 3.5, 0.8
_MOST_SAMPLES_A_GROUP = 250


@dataclass(frozen=True)
class MeanSpectra:
    """By group: the mean signal, the fit of all peaks to it, and this peak's part of that fit.
    `n_samples` went into them."""

    mz: Floats
    signal: dict[str, Floats]
    fit: dict[str, Floats]
    own: dict[str, Floats]
    n_samples: int


def mean_spectra(
    connection: Connection, peak_set_id: int, column: int, spots: pd.DataFrame
) -> MeanSpectra | None:
    """None unless the cells were measured in signals. Each sample weighs the same."""
    stored = common_peaks.stored_model(connection, peak_set_id)
    if not stored:
        return None
    model, peak = Model.from_json(stored[0]), int(stored[1][column])
    cohort = common_peaks.stored_cohort(connection, peak_set_id)
    raw = {
        one.spectrum_id: row for row, one in enumerate(cohort.spectra) if one.kind != "peak_list"
    }
    if not spots["spectrum_id"].isin(raw).all():
        return None
    near, reader = _points_near(model, peak), SignalReader(connection, cohort, Here())
    shapes, n_samples = model.columns[near], 0
    signal: dict[str, Floats] = {}
    fit, own = {}, {}
    for name, members in spots.groupby("shown_as", sort=False):
        samples = spread_over(members["row"].unique().tolist(), _MOST_SAMPLES_A_GROUP)
        members = members[members["row"].isin(samples)]
        weight = members["factor"] / members.groupby("row")["row"].transform("size") / len(samples)
        weights = dict(zip(members["spectrum_id"].map(raw), weight, strict=True))
        mean = np.zeros(model.grid.size)
        for read in reader.read(model.grid, np.array(list(weights))):
            mean += [weights[row] for row in read.rows.tolist()] @ lifted(read.signal, model.quiet)
        heights, key = model.heights(mean[None])[0], str(name)
        signal[key], fit[key] = mean[near], shapes @ heights
        own[key] = shapes[:, [peak]].toarray()[:, 0] * heights[peak]
        n_samples += len(samples)
    return MeanSpectra(
        model.grid.mz(np.arange(model.grid.size)[near] * 1.0), signal, fit, own, n_samples
    )


def detected_peaks(
    connection: Connection, peak_set_id: int, peak: queries.CommonPeak, spots: pd.DataFrame
) -> pd.DataFrame:
    """A row a detected peak near the window, on the scale of the values. `attrs` has the range."""
    reach = _WINDOWS * (peak.high_mz - peak.low_mz)
    span, ids = (peak.low_mz - reach, peak.high_mz + reach), spots["spectrum_id"].tolist()
    found = queries.detected_between(connection, peak_set_id, ids, *span)
    table = pd.DataFrame(found, columns=queries.Detected._fields).merge(
        spots[["spectrum_id", "shown_as", "factor"]]
    )
    table["intensity"] *= table.pop("factor")
    table.attrs = {"span": span}
    return table


def _points_near(model: Model, peak: int) -> slice:
    position = model.peaks.position[peak : peak + 1]
    width = max(float(model.peaks.width[peak]), POINTS_A_WIDTH)
    low, high = position[0] - _WIDTHS * width, position[0] + _WIDTHS * width
    if model.grid.span(position, np.array([width]))[0] < _RESOLVED_BELOW:
        high = max(high, model.grid.position(model.grid.mz(position) + _ENVELOPE)[0])
    return slice(max(int(low), 0), min(int(high) + 2, model.grid.size))
