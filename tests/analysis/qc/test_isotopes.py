import numpy as np
import pandas as pd
import pytest

from peakbase import PeakbaseError, UsageError
from peakbase.analysis.qc.isotope_patterns import isotope_value
from peakbase.demo.instrument import peptide_ions, polymer_ions
from peakbase.demo.serum import CALIBRANTS
from peakbase.values.axes import CyclotronAxis
from peakbase.values.isotopes import formula_mz, polyaveragine
from peakbase.values.spectrum import Trace
from tests.support.instruments import transient, write_fticr
from tests.support.lists import LINEAR_MZ, ingest_matrix, linear_profile, write_xy
from tests.support.qc_studies import PAPER_PEPTIDES, ingest_plate

KINDS = ["clean", "weak", "empty", "polymer"]


@pytest.mark.parametrize(
    ("mz", "atoms", "calculated", "fractions"),
    [
        (1465.8, (64, 104, 18, 20, 1), 1476.7, (0.45, 0.37, 0.18)),
        (1778.1, (78, 126, 22, 24, 1), 1786.9, (0.39, 0.39, 0.22)),
        (1865.2, (82, 132, 23, 26, 1), 1886.9, (0.38, 0.39, 0.24)),
        (2602.5, (115, 183, 32, 35, 1), 2604.3, (0.28, 0.40, 0.32)),
        (2931.5, (130, 206, 36, 40, 1), 2943.5, (0.24, 0.40, 0.36)),
    ],
)
def test_nicolardis_table_1(mz, atoms, calculated, fractions):
    assert polyaveragine(mz) == dict(zip("CHNOS", atoms, strict=True))
    assert formula_mz(polyaveragine(mz)) == pytest.approx(calculated, abs=0.1)
    assert isotope_value.expected_fractions([mz])[0] == pytest.approx(fractions, abs=0.02)


def test_the_papers_own_good_spectra_pass_the_automatic_cutoff():
    observed = [[0.44, 0.36, 0.19], [0.37, 0.39, 0.25], [0.36, 0.39, 0.25], [0.29, 0.38, 0.33]]
    observed = np.array([[*observed, [0.26, 0.39, 0.35]]])
    variance = np.array([3178, 2757, 2349, 1505, 833])
    value = isotope_value.qc_values(
        observed, isotope_value.expected_fractions(PAPER_PEPTIDES), variance
    )
    assert value[0] < isotope_value.automatic_cutoff(np.empty(0), variance)


def test_equation_1_by_hand_and_a_missing_peptide():
    expected, variance = np.array([[0.5, 0.3, 0.2]] * 3), np.array([4.0, 1.0, 1.0])
    off, nothing = [0.4, 0.4, 0.2], [np.nan] * 3
    observed = np.array([[off, expected[0], off], [off, nothing, off], [off, nothing, nothing]])
    whole, lacking, empty = isotope_value.qc_values(observed, expected, variance)
    assert whole == pytest.approx(np.sqrt(0.02 / 4 + 0.02))
    assert lacking == pytest.approx(np.sqrt(0.02 / 4 + 0.02 + 0.02))
    assert np.isnan(empty)


def test_the_windows_are_the_papers():
    mz = np.array([1465.8, 2931.5])
    assert isotope_value.half_windows(mz, mz / 8000, False) == pytest.approx([0.49, 0.49])
    assert isotope_value.half_windows(mz, mz / 1e5, True) == pytest.approx([0.02, 0.08], abs=1e-4)


def test_reading_finds_shifted_peaks_and_the_noise_between_them():
    mz, centre = np.arange(1400, 1530, 0.01), np.array([1465.655])
    heights = np.array([900, 700, 400])
    shapes = np.exp(-0.5 * ((mz[:, None] - centre - 0.3 - 1.003 * np.arange(3)) / 0.08) ** 2)
    signal, level = 50 + shapes @ heights, np.full(len(mz), 50.0)
    raw = signal + np.random.default_rng(0).normal(0, 3, len(mz))
    trace = Trace(mz, raw, signal, level, level * 0 + 3, level + 12)
    reading = isotope_value.read(trace, centre, np.array([0.19]), np.array([0.49]))
    assert reading.sums[0] == pytest.approx(heights * 0.08 * np.sqrt(2 * np.pi) / 0.01, rel=0.01)
    assert reading.noise_variance[0] == pytest.approx(9, rel=0.1)


def assert_sorted_out(table, planted):
    table = table.assign(kind=table["spectrum"].map(planted))
    assert table["passed"].tolist() == (table["kind"] == "clean").tolist()
    has_clean = table["sample"].isin(table["sample"][table["kind"] == "clean"])
    assert (table["kind"][has_clean & (table["rank"] == 1)] == "clean").all()
    for kind in ("weak", "empty", "polymer"):
        reasons = table["reason"][table["kind"] == kind]
        assert reasons.str.contains("no signal|empty" if kind == "empty" else kind).all()
    return table


def test_a_plate_of_96_samples_in_quadruplicate(archive, tmp_path):
    kinds = np.random.default_rng(0).choice(KINDS, (96, 4), p=[0.64, 0.12, 0.12, 0.12])
    kinds[:3] = [["empty"] * 4, ["polymer"] * 4, ["weak", "empty", "polymer", "clean"]]
    planted = ingest_plate(archive, tmp_path, "s", kinds)
    table = assert_sorted_out(archive.qc_isotopes("s"), planted)
    assert table["qc_value"][table["kind"] == "empty"].isna().all()
    stored = archive.qc_result("isotopes", "s")
    assert stored.parameters["peptides"] == pytest.approx(CALIBRANTS, abs=0.3)
    lost = stored.details["samples"]["best"].isna()
    assert lost.tolist() == (kinds != "clean").all(axis=1).tolist()
    patterns = stored.details["patterns"]
    assert patterns["observed"].to_numpy() == pytest.approx(patterns["expected"], abs=0.02)
    ranks = assert_sorted_out(archive.qc_rank("s"), planted)
    is_polymer = ranks["kind"] == "polymer"
    assert ranks["net_tic"][is_polymer].min() > ranks["net_tic"][~is_polymer].max()


@pytest.mark.parametrize("most", KINDS)
def test_the_cutoff_holds_whatever_most_of_a_plate_is(archive, tmp_path, most):
    kinds = np.full((5, 4), most, object)
    kinds[:3, 2] = "clean"
    planted = ingest_plate(archive, tmp_path, "s", kinds, seed=3)
    assert_sorted_out(archive.qc_isotopes("s"), planted)
    assert_sorted_out(archive.qc_rank("s"), planted)


def test_listed_peptides_a_cutoff_and_a_wholly_bad_plate(archive, tmp_path, said):
    good = ingest_plate(archive, tmp_path, "s", [["clean"] * 3] * 3)
    bad = ingest_plate(archive, tmp_path, "s", [["polymer", "empty", "weak"]] * 2, 1, "P2")
    table = archive.qc_isotopes("s", peptides=[*PAPER_PEPTIDES, 3400])
    assert_sorted_out(table, pd.concat([good, bad]))
    assert any("3400" in warning for warning in said.warnings)
    assert archive.qc_result("isotopes", "s").parameters["peptides"] == pytest.approx(
        CALIBRANTS, abs=0.3
    )
    middle = table["qc_value"][table["passed"]].median()
    assert archive.qc_isotopes("s", peptides=PAPER_PEPTIDES, cutoff=middle)["passed"].sum() == 5
    with pytest.raises(PeakbaseError, match="near m/z 3400"):
        archive.qc_isotopes("s", peptides=[3400])
    with pytest.raises(UsageError, match="above zero"):
        archive.qc_isotopes("s", cutoff=float("nan"))


def test_fticr_transients(archive, tmp_path):
    rng = np.random.default_rng(0)
    axis = CyclotronAxis(1.443e8, 5.0, 0.0, 1.818e5, low_mz=1200, high_mz=3200)
    peptides = peptide_ions(np.array(CALIBRANTS), np.full(5, 400.0))
    spots = {"a": peptides, "b": peptides, "polymer": peptides + polymer_ions(900)}
    spots["empty"] = peptide_ions(np.array(CALIBRANTS), np.zeros(5))
    spots["distorted"] = type(peptides)(
        peptides.mz, peptides.height * np.tile([1, 0.4, *[1] * 5], 5)
    )
    for name, ions in spots.items():
        write_fticr(
            tmp_path / name, transient(rng, ions.mz, ions.height, axis=axis, n_points=2**18)
        )
    archive.ingest(tmp_path, "s", jobs=1)
    table = archive.qc_isotopes("s", peptides=PAPER_PEPTIDES).set_index("spectrum")
    assert sorted(table.index[table["passed"]]) == ["a", "b"]
    assert "distorted isotope patterns" in table["reason"]["distorted"]
    assert archive.qc_result("isotopes", "s").details["patterns"]["half_window"].max() < 0.2


def test_the_method_does_not_apply_to_unresolved_spectra_or_lists(archive, tmp_path):
    rng = np.random.default_rng(0)
    for name in "abc":
        write_xy(
            tmp_path / "linear" / f"{name}.txt",
            LINEAR_MZ,
            linear_profile(rng, CALIBRANTS, [900] * 5),
        )
    archive.ingest(tmp_path / "linear", "linear", jobs=1)
    for peptides in (None, PAPER_PEPTIDES):
        with pytest.raises(PeakbaseError, match=r"does not apply.*not resolved"):
            archive.qc_isotopes("linear", peptides=peptides)
    assert archive.qc_rank("linear")["passed"].all()
    ingest_matrix(archive, tmp_path, "lists", CALIBRANTS, np.ones((2, 5)))
    with pytest.raises(PeakbaseError, match=r"does not apply.*peak lists"):
        archive.qc_isotopes("lists")


def test_real_reflectron_spots_pass(archive, reference_data):
    archive.ingest(reference_data / "reflectron-collagen", "s", jobs=1)
    assert archive.qc_isotopes("s")["passed"].tolist() == [True] * 3
    chosen = np.array(archive.qc_result("isotopes", "s").parameters["peptides"])
    assert all(np.abs(chosen - known).min() < 0.05 for known in (1105.57, 1427.73, 1459.70))
