import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import parser

from peakbase.analysis.identification import (
    Protein,
    find_protein,
    identify,
    peptides_of,
    read_fasta,
)
from peakbase.analysis.identification.digestion import Proteome, digest
from peakbase.values.errors import PeakbaseError
from peakbase.values.tolerance import Tolerance
from tests.support.peptides import protonated, random_sequence

TWO_PPM = Tolerance(2, "ppm")
TRYPSIN = r"[KR](?=[^P])"
# Titulaer's (2008) Table 7: sequence, observed and calculated MH+.
TABLE_7 = [
    ("VVFQEFR", 924.4946, 924.49373),
    ("ALELDSNLYR", 1193.6166, 1193.61604),
    ("LQVELDNVTGLLSQSDSK", 1946.0059, 1946.00763),
    ("DFSALESQLQDTQELLQEENR", 2493.174, 2493.17392),
    ("LQQELDDLLVDLDHQR", 1949.9955, 1949.99268),
    ("IAQLEEELEEEQGNTELINDR", 2472.1699, 2472.17356),
    ("ANLQIDQINTDLNLER", 1869.9677, 1869.96645),
    ("GDLPFVVPRR", 1155.6643, 1155.66325),
]
FASTA = ">sp|P1|ONE_HUMAN First, 5 µg\nMKVL\nAAGR\n>two\nPEPTIDEK\n"


def tryptic_masses(protein):
    masses = np.array(sorted(map(protonated, parser.cleave(protein.sequence, TRYPSIN))))
    return masses[(masses > 800) & (masses < 3500)]


@pytest.fixture(scope="module")
def proteome():
    rng = np.random.default_rng(0)
    lengths = [450, 35_000, *rng.integers(100, 1000, 1000)]
    return [Protein(f"P{i}", "", random_sequence(rng, n)) for i, n in enumerate(lengths)]


def test_titulaer_table_7():
    sequences, observed, calculated = zip(*TABLE_7, strict=True)
    protein = Protein("P35579", "", "MK" + "".join(sequences) + "MA")
    table = peptides_of(protein, np.array(observed[::-1]), TWO_PPM)
    assert table.peptide.tolist() == list(sequences)
    assert table.calculated_mz.tolist() == pytest.approx(calculated, rel=0.065e-6)
    printed = [0.94, 0.47, -0.89, 0.03, 1.45, -1.48, 0.67, 0.91]
    assert table.error_ppm.tolist() == pytest.approx(printed, abs=0.07)
    assert table["column"].tolist() == list(range(7, -1, -1))
    assert (table.start[0], table.end[0], table.missed_cleavages[7]) == (3, 9, 1)
    [row] = identify(np.array(observed), [protein], TWO_PPM).itertuples()
    assert (row.n_peptides, row.peptides) == (8, " ".join(sequences))
    assert row.coverage == pytest.approx(1 - 4 / len(protein.sequence))


@given(st.lists(st.text("KRPACX", max_size=20), max_size=4), st.integers(0, 3))
def test_digestion_agrees_with_pyteomics(sequences, missed):
    peptides = digest(Proteome.of(sequences), missed, carbamidomethyl=True)
    joined = "".join(sequences)
    texts = [joined[a:b] for a, b in zip(peptides.start, peptides.end, strict=True)]
    assert set(zip(peptides.protein, texts, strict=True)) == {
        (index, peptide)
        for index, sequence in enumerate(sequences)
        for peptide in parser.cleave(sequence, TRYPSIN, missed)
        if "X" not in peptide
    }
    masses = [protonated(text) + 57.021464 * text.count("C") for text in texts]
    assert peptides.mz.tolist() == pytest.approx(masses, abs=2e-5)


def test_the_planted_protein_beats_a_huge_one_with_more_matches(proteome):
    rng = np.random.default_rng(1)
    strays = tryptic_masses(Protein("", "", random_sequence(rng, 5000)))
    mz = np.concatenate([rng.choice(tryptic_masses(proteome[0]), 12, replace=False), strays])
    table = identify(mz, proteome, Tolerance(10, "ppm")).set_index("protein")
    assert table.index[table.q_value < 0.05].tolist() == ["P0"]
    assert table.n_peptides["P1"] > table.n_peptides["P0"] >= 12
    assert table.n_peptides["P1"] == pytest.approx(table.expected_by_chance["P1"], rel=0.4)


def test_masses_of_other_proteins_identify_nothing(proteome):
    rng = np.random.default_rng(2)
    best = []
    for _ in range(10):
        mz = tryptic_masses(Protein("", "", random_sequence(rng, 8000)))
        table = identify(mz, proteome, Tolerance(20, "ppm"))
        assert len(table) > 100
        best.append(table.q_value.min())
        assert (table.p_value < 0.05).sum() < 0.06 * len(proteome)
    # One search in twenty may reach q = 0.05 by chance.
    assert sorted(best)[1] > 0.05


def test_a_repeated_peptide_is_one_match_and_no_match_is_an_empty_table():
    repeats = [Protein("R", "", "VVFQEFR" * 5)]
    mz = np.array([924.4937])
    columns = list(identify(mz, repeats, TWO_PPM, min_peptides=1))
    for masses, proteins in [(mz, repeats), (mz[:0], repeats), (mz, [])]:
        table = identify(masses, proteins, TWO_PPM)
        assert (len(table), list(table)) == (0, columns)
    assert peptides_of(repeats[0], mz[:0], TWO_PPM).empty


@pytest.mark.parametrize(
    "content",
    [
        FASTA.encode(),
        gzip.compress(FASTA.encode(), mtime=0),
        FASTA.replace("\n", "\r\n").encode("utf-16"),
        FASTA.replace("\n", "\r").encode("cp1252"),
        FASTA.replace("AAGR\n", "AAGR").encode("utf-8-sig"),
        ("; note\n\n" + FASTA.replace("AAGR", " 5 aa gr*\n") + ">empty\n" + FASTA).encode(),
    ],
    ids=["plain", "gzip", "windows", "old-mac", "joined", "untidy"],
)
def test_fasta_as_people_save_it(tmp_path, content):
    (tmp_path / "p.fasta").write_bytes(content)
    proteins = read_fasta(tmp_path / "p.fasta")
    first = Protein("P1", "ONE_HUMAN First, 5 µg", "MKVLAAGR")
    assert proteins == [first, Protein("two", "", "PEPTIDEK")]
    assert find_protein(proteins, "one_human") == find_protein(proteins, "P1") == first
    with pytest.raises(PeakbaseError, match="no protein 'P9'"):
        find_protein(proteins, "P9")


def test_a_bare_sequence_and_a_reused_accession_get_names(tmp_path):
    (tmp_path / "mine.txt").write_text("MKVL\n>a\nMK\n>a\nMR\n")
    assert [each.accession for each in read_fasta(tmp_path / "mine.txt")] == ["mine", "a", "a#2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot be read"),
        (gzip.compress(FASTA.encode(), mtime=0)[:-9], "cannot be read"),
        (b"", "no sequence"),
        (b">gene\nACGTTGCA\n", "nucleotide"),
        (b"mz,intensity\n1,2\n", "line 1: ',' is not an amino acid"),
    ],
    ids=["missing", "truncated", "empty", "dna", "table"],
)
def test_other_files_are_refused_by_name(tmp_path, content, message):
    if content is not None:
        (tmp_path / "p.fasta").write_bytes(content)
    with pytest.raises(PeakbaseError, match=f"p.fasta.*{message}"):
        read_fasta(tmp_path / "p.fasta")
