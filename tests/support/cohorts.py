"""Simulated peak lists of a cohort, and how well a peak set keeps their peptides whole."""

import numpy as np

from tests.support.lists import write_xy

N_PEPTIDES, N_PAIRS, N_STRAYS, ERROR = 300, 60, 30, 100e-6


def peptide_masses(rng):
    """Sixty of them have a neighbour six to ten standard deviations away."""
    alone = np.geomspace(1000, 10_000, N_PEPTIDES - N_PAIRS)
    alone *= 1 + rng.uniform(-2e-3, 2e-3, len(alone))
    paired = rng.choice(alone, N_PAIRS, replace=False) * (1 + ERROR * rng.uniform(6, 10, N_PAIRS))
    return np.sort(np.concatenate([alone, paired]))


def write_lists(rng, folder, masses, count, drift=0.0, first=0):
    """A peak's intensity is its peptide's number, counted from 1000; strays have less."""
    frequency = np.random.default_rng(1).uniform(0.4, 1, len(masses))
    for number in range(first, first + count):
        seen = np.flatnonzero(rng.random(len(masses)) < frequency)
        mz = masses[seen] * (1 + rng.normal(0, drift) + rng.normal(0, ERROR, len(seen)))
        strays = 1000 * 10 ** rng.random(N_STRAYS)
        intensity = np.concatenate([1000.0 + seen, rng.uniform(1, 999, N_STRAYS).round()])
        write_xy(folder / f"{number:06d}.txt", np.append(mz, strays).round(4), intensity)


def whole_peptides(archive, peak_set):
    """How many keep 90% of their peaks in one column, in which they are the commonest."""
    kept = archive.sql(
        """
        SELECT DISTINCT ON (common_peak_id) intensity, count(*) AS n FROM peak_members
        WHERE peak_set = :name AND intensity >= 1000
        GROUP BY common_peak_id, intensity ORDER BY common_peak_id, n DESC
        """,
        {"name": peak_set},
    )
    total = archive.sql("SELECT intensity, count(*) AS n FROM peaks GROUP BY 1")
    share = kept.groupby("intensity")["n"].max() / total.set_index("intensity")["n"]
    return int((share >= 0.9).sum())
