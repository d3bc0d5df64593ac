import numpy as np
import pandas as pd
import pytest

from peakbase.analysis.matrices import cells
from tests.support.lists import LINEAR_MZ, ingest_matrix, linear_profile, write_xy

MZ = [1000.0, 2000.0, 3000.0]


def body(matrix):
    return matrix.drop(columns=["study", "sample", "spectrum"], errors="ignore").to_numpy()


def clustered(archive, folder, intensity, **labels):
    ingest_matrix(archive, folder, "s", MZ, intensity, **labels)
    archive.cluster("set", "s", tolerance="1Da")


def test_titulaers_table_2(archive, tmp_path):
    """A missing peak is filled with the noise peak at its mass, or else with 0."""
    mz = np.arange(1190, 1202, 0.001)
    masses = np.array([1193.6166, 1194.5728, 1194.6477, 1197.1376, 1197.6611, 1198.5193, 1198.7047])
    table = [
        [0, 114322, 175777, 126487, 0, 0, 3154774],
        [756021, 191048, 271465, 80604, 124472, 162275, 2435350],
    ]
    for name, heights in zip("12", table, strict=True):
        shapes = np.exp(-4 * np.log(2) * ((mz[:, None] - masses) / 0.01) ** 2)
        # Noise-free signals get a noise of a millionth of their top, so this S/N is a height.
        ceiling = 1e9 * np.exp(-4 * np.log(2) * ((mz - 1191) / 0.01) ** 2)
        write_xy(tmp_path / f"{name}.txt", mz, (shapes @ heights + ceiling).round())
    peaks = {"snr": 120, "remove_side_lobes": False}
    archive.ingest(
        tmp_path, "s", recipe={"base": "fticr", "peaks": peaks, "deisotoping": {"method": "none"}}
    )
    archive.cluster("set", "s", tolerance="3ppm", align=False, cells="noise-peaks")
    assert body(archive.matrix("set"))[:, 1:] == pytest.approx(np.array(table), rel=0.01)
    assert body(archive.matrix("set", values="origin"))[:, 1:].tolist() == [
        ["absent", "noise", "peak", "peak", "absent", "absent", "peak"],
        ["peak", "peak", "peak", "noise", "peak", "peak", "peak"],
    ]


@pytest.fixture(scope="module")
def profiles(module_archive, tmp_path_factory):
    """Usual spectra, ten with the second peptide at a twentieth, a short one and an empty one."""
    folder, rng = tmp_path_factory.mktemp("profiles"), np.random.default_rng(0)
    masses = [1500, 2500, 3500, 4500, 5500]
    for name, height in {"usual": 600, "weak": 30}.items():
        for number in range(10):
            signal = linear_profile(rng, masses, [900, height, 900, 900, 900])
            write_xy(folder / f"{name}{number}.txt", LINEAR_MZ.round(3), signal.round())
    write_xy(folder / "short.txt", LINEAR_MZ[:12_000], signal[:12_000])
    write_xy(folder / "empty.txt", LINEAR_MZ, np.zeros(len(LINEAR_MZ)))
    module_archive.ingest(folder, "s")
    module_archive.cluster("set", "s")
    return module_archive


def by_sample(archive, **options):
    return archive.matrix("set", **options).drop(columns="study").set_index("sample")


def test_a_peptide_at_a_twentieth_is_not_present_and_holds_a_twentieth(profiles):
    intensity, presence = (
        by_sample(profiles, values=v).iloc[:, 1] for v in ("intensity", "presence")
    )
    assert presence.filter(like="usual").all()
    assert not presence.filter(like="weak").any()
    ratio = intensity.filter(like="weak").mean() / intensity.filter(like="usual").mean()
    assert ratio == pytest.approx(1 / 20, rel=0.15)


def test_an_empty_spectrum_gains_no_peaks(profiles, said):
    assert profiles.spectra().set_index("spectrum")["status"]["empty"] == "empty"
    assert "empty" not in by_sample(profiles).index
    assert any("1 sample (empty)" in warning for warning in said.warnings)
    assert profiles.sql("SELECT * FROM matrix_cells WHERE spectrum = 'empty'").empty


def test_a_cell_outside_the_measured_range_is_null(profiles):
    assert by_sample(profiles, values="origin").loc["short"].tolist()[-2:] == ["peak", "unmeasured"]
    for values in ("intensity", "presence", "count"):
        assert pd.isna(by_sample(profiles, values=values).loc["short"].iloc[-1])


@pytest.mark.parametrize("values", ["intensity", "origin"])
def test_the_matrix_equals_the_view(profiles, values, monkeypatch):
    monkeypatch.setattr(cells, "CELLS_A_BLOCK", 700)
    view = profiles.sql("SELECT * FROM matrix_cells").pivot(
        index="spectrum", columns="mz", values=values
    )
    matrix = profiles.matrix("set", rows="spectrum", values=values)
    np.testing.assert_array_equal(body(matrix), view.to_numpy())
    assert list(map(float, matrix.columns[3:])) == pytest.approx(view.columns, abs=1e-4)


def test_replicates_by_hand(archive, tmp_path):
    intensity = [[1, 6, 0], [2, 0, 0], [9, 3, 3], [4, 8, 0], [6, 0, 0]]
    clustered(archive, tmp_path, intensity, sample=list("aaabb"), plate=list("12111"))
    assert body(archive.matrix("set")).tolist() == [[4, 3, 1], [5, 4, 0]]
    assert body(archive.matrix("set", replicates="median")).tolist() == [[2, 3, 0], [5, 4, 0]]
    assert body(archive.matrix("set", values="count")).tolist() == [[3, 2, 1], [2, 1, 0]]
    assert body(archive.matrix("set", values="presence")).tolist() == [[1, 1, 0], [1, 1, 0]]
    assert archive.matrix("set", with_fields="plate")["plate"].tolist() == ["1; 2", "1"]
    assert body(archive.matrix("set", where={"plate": "2"})).tolist() == [[2, 0, 0]]


def test_exclusion_is_reversible(archive, tmp_path):
    clustered(archive, tmp_path, [[1, 1, 1], [3, 3, 3]], sample="a")
    archive.exclude("S001", "s", reason="bubble")
    assert body(archive.matrix("set")).tolist() == [[1, 1, 1]]
    assert archive.spectra()["exclusion_reason"][1] == "bubble"
    archive.include("S001", "s")
    assert body(archive.matrix("set")).tolist() == [[2, 2, 2]]


@pytest.mark.parametrize(
    ("method", "expected"), [("tic", 60 / 360), ("median", 20 / 20), ("pqn", 1.0)]
)
def test_normalisation_undoes_dilution(archive, tmp_path, method, expected):
    clustered(archive, tmp_path, [[10, 20, 30], [20, 40, 60], [40, 80, 120], [10, 20, 330]])
    scaled = body(archive.matrix("set", normalize=method))
    assert scaled[1:3] == pytest.approx(np.array([scaled[0]] * 2))
    assert scaled[3, 0] / scaled[0, 0] == pytest.approx(expected)


def test_columns_of_one_mz_get_names_of_their_own():
    columns = cells.Columns(1, np.arange(3), np.arange(3), np.array([1000.5, 1000.5, 2000]))
    assert columns.names == ["1000.5000", "1000.5000_2", "2000.0000"]
