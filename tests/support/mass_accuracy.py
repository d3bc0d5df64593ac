"""Scores of processed spectra against the peptides that were simulated in them."""

import numpy as np

from peakbase.processing.calibration.calibrants import BUILT_IN
from peakbase.processing.pipeline import process
from peakbase.processing.settling import settle
from tests.support.peptides import recovered

ON_ACTIN = {"calibration": {"method": "fticr", "masses": BUILT_IN["actin"]}}


def peaks_of(spectra, settings):
    """Each spectrum's peaks, under the recipe that an ingest would settle on."""
    recipe = settle(settings, spectra[:3])
    results = [process(spectrum, recipe) for spectrum in spectra]
    assert [result.reason for result in results if result.status != "ok"] == []
    return [result.peaks for result in results]


def recall_and_precision(mixtures, monoisotopic, width_at, above=0):
    """A mass is right within half a peak width. Every simulated peptide counts, seen or not."""
    recall, precision = [], []
    for mixture, found in zip(mixtures, monoisotopic, strict=True):
        true = mixture.monoisotopic
        recall.extend(recovered(true, found, width_at(true) / 2)[true > above])
        precision.extend(recovered(found, true, width_at(found) / 2)[found > above])
    return np.mean(recall), np.mean(precision)


def unblended(mixture, width_at):
    """The monoisotopic m/z with no other ion within two peak widths."""
    true = mixture.monoisotopic
    return true[np.sort(np.abs(true[:, None] - mixture.mz), axis=1)[:, 1] > 2 * width_at(true)]


def errors_ppm(true, peaks, width_at):
    """The error of the monoisotopic peak at each true mass, or NaN where there is none."""
    found = peaks.mz[peaks.isotope == 0]
    miss = found[np.abs(true[:, None] - found).argmin(axis=1)] - true
    return np.where(np.abs(miss) <= width_at(true) / 2, miss / true * 1e6, np.nan)
