"""Small things that every user meets."""

import inspect
import io

import pandas as pd
import pytest

import peakbase
from peakbase.tables.writing.formats import write_table
from tests.support.commands import finished, invoke, spawn
from tests.support.lists import write_xy


@pytest.fixture
def clustered(archive, tmp_path):
    for number in range(12):
        write_xy(tmp_path / f"in/{number}.txt", [1000, 2000], [1 + number, 7])
    rows = [f"{n},s{n},{'ab'[n % 2]}" for n in range(12)]
    (tmp_path / "sheet.csv").write_text("\n".join(["file,sample,site", *rows]))
    archive.ingest(tmp_path / "in", "s", samples=tmp_path / "sheet.csv", jobs=1)
    archive.cluster("set", "s", tolerance="1Da")
    return archive


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("cl", ["classify", "cluster"]), ("qc ra", ["rank"]), ("compare x --norm", ["--normalize"])],
)
def test_the_tab_key_completes(monkeypatch, typed, offered):
    monkeypatch.setenv("_PEAKBASE_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"peakbase {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert sorted(finished(spawn()).split()) == offered


def test_completion_is_offered_once():
    assert "--install-completion" in invoke("--help").stdout
    assert "completion" not in invoke("qc", "--help").stdout


def test_provenance_reads_as_a_summary(clustered, run):
    clustered.exclude("3", "s")
    printed = repr(clustered.provenance("set"))
    assert printed.startswith("The peak set 'set' was made on ")
    assert "12 spectra of s.\nSince then, 1 spectrum was excluded." in printed
    assert "tolerance 1Da" in " ".join(printed.split())
    assert not set("{[") & set(printed) and max(map(len, printed.splitlines())) <= 100
    assert run("provenance", "set").stdout.startswith(printed)


def test_qc_prints_a_line_a_method(clustered, said):
    methods = [line.partition(":")[0] for line in repr(clustered.qc("s")).splitlines()]
    assert methods == ["isotopes", "rank", "drift", "replicates", "variance"]


def test_where_takes_text(clustered):
    assert set(clustered.matrix("set", where="site=b")["sample"]) == {
        f"s{n}" for n in range(1, 12, 2)
    }


@pytest.mark.parametrize("command", ["matrix", "provenance"])
def test_with_no_peak_set_the_advice_is_to_cluster(run, command):
    said = run(command, "peaks", status=1).stderr
    assert "`peakbase cluster peaks --study STUDY`" in said and "none" not in said


def test_minus_infinity_stays_a_number_in_a_download():
    text = io.StringIO()
    write_table([pd.DataFrame({"fold": [-float("inf")]})], text, "csv", for_spreadsheet=True)
    assert text.getvalue().split() == ["fold", "-Infinity"]


def test_every_method_has_a_docstring():
    methods = inspect.getmembers(peakbase.Archive, inspect.isfunction)
    assert [name for name, method in methods if name[0] != "_" and not method.__doc__] == []


@pytest.mark.parametrize("name", ["compare", "matrix", "cluster", "export", "provenance"])
def test_the_docstring_names_each_option(name):
    method = getattr(peakbase.Archive, name)
    parameters = inspect.signature(method).parameters.values()
    options = [each.name for each in parameters if each.kind == each.KEYWORD_ONLY]
    assert options and [option for option in options if option not in method.__doc__] == []
