"""The matrix on public cohorts: against MALDIquant, and with peaks planted in real spectra."""

import shutil

import numpy as np
import pytest

from benchmarks import cohorts
from tests.support.lists import ingest_profiles


@pytest.fixture(scope="module")
def clustered(module_archive, reference_data):
    def common_peaks(name):
        if name not in set(module_archive.studies()["study"]):
            cohorts.ingested(module_archive, reference_data / name)
            module_archive.cluster(name, name)
        return module_archive.sql("SELECT * FROM common_peaks WHERE peak_set = $1", [name])

    return common_peaks


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
@pytest.mark.parametrize("name", ["seldi-cancer", "linear-replicates"])
def test_replicates_agree_at_least_as_well_as_in_maldiquant(
    clustered, module_archive, tmp_path, name
):
    clustered(name)
    found = cohorts.measures(module_archive, name, tmp_path)
    assert found["median, shared"][0] >= found["median, shared"][1]
    assert found["reproducible"][0] >= 1.3 * found["reproducible"][1]
    assert found["twin pairs"][0] < 0.03 * found["columns"][0]


@pytest.mark.parametrize(
    ("name", "low", "high", "fewest", "most"),
    [
        ("peaklist-glycome", 1216.1, 1216.3, 1, 1),
        ("linear-isolates", 2765, 2772, 1, 1),
        ("seldi-cancer", 16_000, 20_000, 2, 12),
        ("seldi-pooled-qc", 4400, 6400, 12, 40),
    ],
)
def test_the_columns_are_the_peaks_of_the_mean_spectrum(clustered, name, low, high, fewest, most):
    assert fewest <= clustered(name)["mz"].between(low, high).sum() <= most


def test_a_peak_under_a_neighbours_isotope_is_never_zero(clustered, module_archive):
    peaks = clustered("reflectron-cells")
    (peak,) = peaks[peaks["mz"].between(728.5, 728.7)].itertuples()
    query = "SELECT intensity FROM matrix_cells WHERE common_peak_id = $1"
    assert module_archive.sql(query, [peak.common_peak_id])["intensity"].min() > 0
    table = module_archive.compare("reflectron-cells", case="high", control="low")
    change = table.set_index("common_peak_id")["log2_fold_change"][peak.common_peak_id]
    assert 1.1 < 2**-change < 1.7
    assert peak.neighbour_mz == pytest.approx(725.62, abs=0.05)


def test_peaks_planted_in_real_spectra_read_back(archive, reference_data, tmp_path):
    archive.ingest(reference_data / "flex-species/species2", "real")
    archive.cluster("real", "real", cells="noise-peaks", min_frequency=1)
    members = archive.sql(
        "SELECT m.*, p.width FROM peak_members m JOIN peaks p USING (spectrum_id, mz)"
    ).set_index(["common_peak_id", "spectrum"])
    usual = members.groupby("common_peak_id")[["aligned_mz", "intensity", "width"]].median()
    apart = np.abs(usual["aligned_mz"].to_numpy()[:, None] - usual["aligned_mz"].to_numpy())
    strong = usual[(apart < 4 * usual[["width"]].to_numpy()).sum(axis=1) == 1].nlargest(
        12, "intensity"
    )
    offsets = 1.3 * strong["width"].to_numpy() * np.resize([1, -1], len(strong))
    quiet = np.array([13_500.0, 16_500, 18_500])
    widths = np.append(strong["width"], quiet / 900)
    rng, signals, planted = np.random.default_rng(0), [], []
    names = archive.spectra("real")["spectrum"]
    axis = archive.spectrum(names[0], "real").mz
    for name in names:
        raw, own = archive.spectrum(name, "real"), members.xs(name, level=1).loc[strong.index]
        beside = own["intensity"] * rng.uniform(0.05, 0.5, len(own))
        planted.append(np.append(beside, 100 * 100 ** rng.random(len(quiet))))
        drift = np.median(own["mz"] / own["aligned_mz"])
        shapes = 0.5 ** (
            4 * ((raw.mz[:, None] - [*own["mz"] + offsets, *quiet * drift]) / widths) ** 2
        )
        signals.append(np.interp(axis, raw.mz, raw.intensity + shapes @ planted[-1]))
    ingest_profiles(archive, tmp_path, "planted", axis, signals)
    archive.cluster("set", "planted")
    table = archive.matrix("set").iloc[:, 2:]
    distance = np.abs(
        table.columns.to_numpy(float)[:, None] - [*strong["aligned_mz"] + offsets, *quiet]
    )
    found = table.to_numpy()[:, distance.argmin(axis=0)] * (distance.min(axis=0) < widths / 2)
    beside, alone = np.split(found / planted, [len(strong)], axis=1)
    assert np.mean(beside == 0) < 0.05
    assert np.median(np.abs(beside - 1)) < 0.45
    assert np.quantile(np.abs(alone - 1), 0.9) < 0.25
