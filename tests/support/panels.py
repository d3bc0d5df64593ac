"""Simulated cohorts with a planted panel, or with none."""

import numpy as np

from peakbase.analysis.classification.labels import Labels
from peakbase.analysis.classification.scaling import Scaling


def simulated(rng, n_people, n_peaks, effect=0.0, replicates=1, n_groups=2, n_markers=5):
    """Intensities, a row a sample, and their labels. In each group but the first, `n_markers` peaks
    are raised by `effect` standard deviations. A person's samples are nearly identical."""
    group = np.arange(n_people) % n_groups
    logs = rng.normal(size=(n_people, n_peaks))
    for at in range(1, n_groups):
        logs[group == at, (at - 1) * n_markers : at * n_markers] += effect
    person = np.repeat(np.arange(n_people), replicates)
    logs = logs[person] + rng.normal(0, 0.03, (len(person), n_peaks))
    return 1000 * np.exp(0.3 * logs), Labels(group[person], person, n_groups)


def standard(intensity):
    return Scaling.fit(intensity).apply(intensity)
