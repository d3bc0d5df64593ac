import numpy as np
import pytest

from tests.support.commands import table_of
from tests.support.lists import ingest_matrix
from tests.support.qc_studies import ingest_plate, pooled_lists

CSV = ("--format", "csv")


@pytest.fixture
def study(archive, tmp_path):
    """Ten reference spectra, two of the pool and four samples in duplicate. Both of D are weak."""
    mz, intensity = pooled_lists(np.random.default_rng(0), 20)
    intensity[-2:] *= 0.05
    labels = {
        "role": ["reference"] * 10 + ["pool"] * 2 + ["study"] * 8,
        "sample": list("PPPPPPPPPPPPAABBCCDD"),
        "plate": ["1", "2"] * 10,
        "spot": [f"A{number}" for number in range(20)],
    }
    ingest_matrix(archive, tmp_path, "s", mz, intensity, **labels)
    archive.cluster("set", "s")
    return ("--study", "s")


def test_all_ends_with_the_spots_to_measure_again(run, study):
    result = run("qc", "all", *study, *CSV)
    assert result.stderr.splitlines()[-1] == "Measure again: 1 A18 (D), 2 A19 (D)."
    assert table_of(result)["spectrum"][:2].tolist() == ["S018", "S019"]
    run("qc", "rank", *study, "--apply")
    best = table_of(run("matrix", "set", "--replicates", "best", *CSV))
    assert best["sample"].tolist() == ["A", "B", "C"]


def test_each_command_gives_its_columns(run, study):
    drift = table_of(run("qc", "drift", *study, "--trim", 1, *CSV))
    assert list(drift)[:6] == ["spectrum", "plate", "distance", "p_value", "residual", "flagged"]
    assert len(drift) == 3
    assert len(table_of(run("qc", "replicates", *study, "--segments", 2, *CSV))) == 8
    variance = table_of(run("qc", "variance", "set", "--factor", "sample", "plate", *CSV))
    assert list(variance)[:4] == ["mz", "component", "variance", "percent"]
    assert variance["component"][:3].tolist() == ["sample", "plate", "residual"]
    summary = table_of(run("qc", "variance", "set", "--factor", "sample", "--summary", *CSV))
    assert summary["mean"].sum() == pytest.approx(100)
    assert table_of(run("qc", "chart", *CSV))["spectrum"].nunique() == 12


def test_isotopes_takes_peptides_and_applies(run, archive, tmp_path):
    ingest_plate(archive, tmp_path, "s", [["empty", "clean"], ["clean", "polymer"]])
    table = table_of(
        run("qc", "isotopes", "--study", "s", "--peptide", 1465.8, 1865.2, "--apply", *CSV)
    )
    assert list(table)[:7] == [
        "sample",
        "spectrum",
        "plate",
        "qc_value",
        "rank",
        "passed",
        "reason",
    ]
    assert table["n_peptides"].max() == 2
    assert archive.sql("SELECT spot FROM spectra WHERE excluded ORDER BY 1")["spot"].tolist() == [
        "A1",
        "B2",
    ]


def test_mistakes_get_a_message(run, study):
    assert "does not apply" in run("qc", "isotopes", *study, status=1).stderr
    assert "m/z" in run("qc", "isotopes", *study, "--peptide", 1, "x", status=2).stderr
    assert "no study 't'" in run("qc", "all", "--study", "t", status=1).stderr
    assert "follows no option" in run("qc", "variance", "set", "sample", status=2).stderr
    assert "unit" in run("qc", "drift", *study, "--tolerance", 3, status=2).stderr
