"""The conventions of the command line."""

import json
import re
import shlex
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

from tests.support.commands import all_commands, finished, invoke, spawn, table_of
from tests.support.lists import write_xy

NAME = "=1+1"


@pytest.fixture
def clustered(run, tmp_path):
    for number in range(6):
        write_xy(tmp_path / f"in/{number}.txt", [1000, 2000], [1 / 3 + number, 7])
    rows = [f"{n},{NAME if n == 0 else f'00{n}'},{'ill' if n < 3 else 'well'}" for n in range(6)]
    (tmp_path / "sheet.csv").write_text("\n".join(["file,sample,group", *rows]))
    run("ingest", tmp_path / "in", "--study", "s", "--samples", tmp_path / "sheet.csv")
    return run("cluster", "set", "--study", "s")


@pytest.mark.parametrize("words", all_commands())
def test_every_help_has_an_example_that_parses(words):
    examples = invoke(*words.split(), "--help").stdout.partition("Example:")[2]
    lines = re.findall(r"^\s*(peakbase .*)$", examples, re.MULTILINE)
    assert f" {words}" in examples
    for line in lines:
        # An unknown option is refused before --help is acted on.
        invoke(*shlex.split(line.partition(" -- ")[0])[1:], "--help")


@pytest.mark.parametrize("words", ["", "qc", "db", "correction"])
def test_no_command_summary_is_cut_short(words):
    commands = invoke(*words.split(), "--help").stdout.partition("Commands:")[2]
    assert commands and "..." not in commands


def test_help_imports_nothing_heavy():
    script = "import sys, peakbase.cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pandas", "psycopg", "sqlalchemy", "matplotlib", "fastapi"} & set(loaded)


def test_data_goes_to_standard_output_and_messages_do_not(run, clustered):
    assert clustered.stdout == ""
    assert "estimated" in clustered.stderr
    matrix = table_of(run("matrix", "set", "--with", "group", "--format", "csv"))
    assert list(matrix.columns) == ["study", "sample", "group", "1000.0000", "2000.0000"]
    assert matrix["sample"].tolist() == ["001", "002", "003", "004", "005", NAME]
    assert json.loads(run("matrix", "set", "--format", "json").stdout)[-1]["1000.0000"] == 1 / 3
    assert "\t0.3333333333333333\t" in run("matrix", "set", "--format", "tsv").stdout
    assert " 0.3333 " in run("matrix", "set").stdout


def test_a_file_takes_its_format_from_its_ending(run, clustered, archive, tmp_path):
    for ending in ("parquet", "xlsx"):
        run("matrix", "set", "-o", tmp_path / f"m.{ending}")
    assert pd.read_parquet(tmp_path / "m.parquet").equals(archive.matrix("set"))
    cell = openpyxl.load_workbook(tmp_path / "m.xlsx").active["B7"]
    assert (cell.value, cell.data_type) == (NAME, "s")
    run("matrix", "set", "-o", tmp_path / "m.doc", status=2)


def test_compare_has_the_documented_columns(run, clustered):
    groups = ("--by", "group", "--case", "ill", "--control", "well")
    table = table_of(run("compare", "set", *groups, "--format", "csv"))
    assert ", ".join(table.columns[:13]) == (
        "mz, n_case, n_control, present_case, present_control, mean_case, mean_control, "
        "log2_fold_change, auc, p_value, q_value, presence_p_value, exclusive_to"
    )
    assert table["p_value"].tolist() == pytest.approx([0.1, 1])


@pytest.mark.parametrize(
    ("command", "status", "said"),
    [
        ("matrix sett", 1, "Did you mean 'set'"),
        ("cluster x --study t", 1, "no study 't'"),
        ("cluster x --study s --tolerance 5", 2, "unit"),
        ("cluster x --study s --min-frequency 10", 2, "0 to 1"),
        ("search 1000 --tolerance 3", 2, "unit"),
        ("compare set --by group --case sick --control well", 1, "ill, well"),
        ("matrix set --where group", 2, "NAME=VALUE"),
        ("exclude nobody --study s", 1, "no spectrum, sample or spot"),
        ("ingest nowhere --study s", 1, "nowhere"),
        ("label nowhere.csv --study s", 1, "nowhere.csv"),
        ("sql --file nowhere.sql", 1, "nowhere.sql"),
        ("reprocess --study s --recipe seldy", 1, "Did you mean 'seldi'"),
        ("identify set --fasta nowhere.fasta", 1, "nowhere.fasta"),
        ("db restore nowhere", 1, "nowhere"),
    ],
)
def test_mistakes_get_a_message_and_a_status(run, clustered, command, status, said):
    assert said in run(*command.split(), status=status).stderr


def test_sql_takes_a_file_and_parameters(run, clustered, tmp_path):
    (tmp_path / "q.sql").write_text("SELECT count(*) FROM peaks_near(:mz, :within);", "utf-16")
    arguments = ("--param", "mz=1000.1", "--param", "within=0.2Da", "--format", "csv")
    assert run("sql", "--file", tmp_path / "q.sql", *arguments).stdout.split() == ["count", "6"]


def test_label_exclude_include_list_and_delete(run, clustered, tmp_path):
    (tmp_path / "more.csv").write_text("sample;Age\n001;61\n")
    run("label", tmp_path / "more.csv", "--study", "s")
    assert "61" in run("list", "samples").stdout
    run("exclude", "1", "2", "--study", "s", "--reason", "bubble")
    run("include", "2", "--study", "s")
    assert table_of(run("list", "studies", "--format", "csv"))["n_excluded"].item() == 1
    assert "1 spectrum was excluded" in run("provenance", "set").stderr
    run("delete", "peak-set", "set")
    run("delete", "study", "s")
    assert table_of(run("list", "spectra", "--format", "csv")).empty


def test_a_name_cannot_send_escape_codes_to_the_terminal(run, clustered):
    assert "\x1b" not in run("sql", "SELECT chr(27) || '[2J'").stdout


def test_the_environment_names_the_archive_and_a_closed_pipe_is_no_error(
    db, clustered, monkeypatch
):
    monkeypatch.setenv("PEAKBASE_DB", db)
    command = spawn("sql", "SELECT generate_series(1, 100000) FROM studies", "--format", "csv")
    assert command.stdout.readline() == "generate_series\n"
    command.stdout.close()
    assert command.stderr.read() == ""
    assert command.wait() == 0
    assert "peakbase" in finished(spawn("--version"))
