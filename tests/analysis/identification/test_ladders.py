import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakbase.analysis.identification import Protein, ladders
from peakbase.values.tolerance import Tolerance
from tests.support.commands import table_of
from tests.support.peptides import (
    FIBRINOGEN_START,
    fibrinopeptide_ladder,
    protonated,
    random_sequence,
    stray_masses,
)

TEN_PPM = Tolerance(10, "ppm")


@pytest.fixture(scope="module")
def proteins():
    rng = np.random.default_rng(0)
    others = [Protein(f"P{n}", "", random_sequence(rng, 550)) for n in range(500)]
    return [*others, Protein("FIBA", "", FIBRINOGEN_START + random_sequence(rng, 800))]


@pytest.mark.parametrize("ppm", [5, 100])
def test_a_ladder_among_strays_names_its_protein_alone(proteins, ppm):
    rng = np.random.default_rng(ppm)
    mz = np.append(fibrinopeptide_ladder(), stray_masses(rng, 30))
    mz *= 1 + rng.uniform(-0.6e-6, 0.6e-6, len(mz)) * ppm
    table = ladders.identify(mz, proteins, Tolerance(ppm, "ppm"))
    [row] = table[table["q_value"] < 0.05].itertuples()
    assert (row.protein, row.ladders) == ("FIBA", "8 ending at 35")
    assert row.peptides.split()[:2] == ["ADSGEGDFLAEGGGVR", "DSGEGDFLAEGGGVR"]


def test_strays_name_none_and_nor_does_a_ladder_whose_protein_is_missing(proteins):
    strays = stray_masses(np.random.default_rng(1), 38)
    for mz in (strays, np.append(fibrinopeptide_ladder(), strays)):
        table = ladders.identify(mz, proteins[:-1], TEN_PPM)
        assert len(table) > 20 and table["q_value"].min() > 0.05


def test_a_second_ladder_is_shown_and_a_homologue_keeps_its_evidence(proteins):
    sequence = proteins[-1].sequence
    second = [protonated(sequence[300:end]) for end in (323, 325, 326, 328)]
    twin = Protein("TWIN", "", "MKKL" + FIBRINOGEN_START)
    table = ladders.identify(np.append(fibrinopeptide_ladder(), second), [*proteins, twin], TEN_PPM)
    named = table[table["q_value"] < 0.05].set_index("protein")["ladders"].to_dict()
    assert named == {"FIBA": "8 ending at 35; 4 starting at 301", "TWIN": "8 ending at 39"}


@given(st.text("GASLKX", min_size=1, max_size=30), st.integers(0, 99))
def test_the_search_finds_what_trying_every_stretch_finds(sequence, seed):
    rng = np.random.default_rng(seed)
    mz = np.array([protonated("".join(rng.choice(list("GASLK"), n))) for n in (4, 5, 5, 6, 9)])
    expected = [
        (start + 1, end)
        for start in range(len(sequence))
        for end in range(start + 4, len(sequence) + 1)
        if "X" not in sequence[start:end]
        and np.abs(mz - protonated(sequence[start:end])).min() <= 2.5
    ]
    table = ladders.peptides_of(Protein("P", "", sequence), mz, Tolerance(2.5, "Da"))
    assert list(zip(table["start"], table["end"], strict=True)) == expected


def test_a_file_of_masses_needs_no_peak_set(run, tmp_path):
    (tmp_path / "p.fasta").write_text(f">FIBA\n{FIBRINOGEN_START}\n>short\nMK\n")
    (tmp_path / "m.txt").write_text("\n".join(f"{mz:.4f}" for mz in fibrinopeptide_ladder()))
    words = "identify", "--masses", tmp_path / "m.txt", "--fasta", tmp_path / "p.fasta"
    assert "--tolerance" in run(*words, status=2).stderr
    words += "--tolerance", "5ppm", "--format", "csv"
    assert table_of(run(*words)).empty
    assert table_of(run(*words, "--enzyme", "none"))["n_peptides"].tolist() == [8]
    peptides = table_of(run(*words, "--enzyme", "none", "--protein", "FIBA"))
    assert peptides.loc[peptides["ladder"] == 8, "start"].tolist() == list(range(20, 28))
