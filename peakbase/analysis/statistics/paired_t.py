"""The paired t test."""

from peakbase.analysis.statistics.summaries import moments
from peakbase.analysis.statistics.tails import student_p
from peakbase.values.arrays import Floats


def paired_t_p(differences: Floats) -> Floats:
    summary = moments(differences)
    return student_p(summary.mean, summary.variance_of_mean, summary.n - 1.0)
