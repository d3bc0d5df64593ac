"""`peakbase demo`, and the manual's queries and Python on its archive."""

import re
from pathlib import Path

import pandas as pd
import pytest

import peakbase
from tests.support.commands import finished, invoke, spawn

DOCS = Path(__file__).parent.parent / "docs"
QUERIES = dict(
    re.findall(r"### (.*)\n(?:.*\n)*?```sql\n([^`]*)```", (DOCS / "sql.md").read_text("utf-8"))
)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Where the demo was run, and what it said."""
    folder = tmp_path_factory.mktemp("newcomer")
    return folder, finished(spawn("demo", cwd=folder))


@pytest.fixture(scope="module")
def answer(demo):
    with peakbase.connect(demo[0] / "peakbase-demo/archive") as archive:
        yield lambda words: archive.sql(next(q for title, q in QUERIES.items() if words in title))


@pytest.fixture(scope="module")
def markers(demo_files):
    return pytest.approx(demo_files[1].markers.tolist(), rel=3e-6)


def test_it_finds_what_was_planted(demo, demo_files, markers):
    folder, said = demo
    table = pd.read_csv(folder / "peakbase-demo/results/discovery.csv")
    assert sorted(table.loc[table["q_value"] < 0.05, "mz"]) == markers
    assert re.search(r"^protein .*\nSIM0001 ", said, re.MULTILINE)
    pointed_at = re.findall(r"^\S+ +\S+ +\S+ +(\S+) +(?:leave out|check plate)", said, re.MULTILINE)
    assert sorted(pointed_at) == sorted(demo_files[1].faults)
    of_bad_spots = "empty|failed quality control"
    assert [w for w in re.findall("Warning: .*", said) if not re.search(of_bad_spots, w)] == []
    scores = pd.read_csv(folder / "peakbase-demo/results/predicted.csv")
    assert len(scores) == 24 and (scores["predicted"] == scores["group"]).all()
    assert "In validation, case (12" in (folder / "peakbase-demo/report.html").read_text("utf-8")
    assert Path(re.search("Open the report: +(.*)", said)[1]).stat().st_size > 100_000


def test_it_leaves_a_folder_of_other_files_alone(tmp_path):
    (tmp_path / "recipe.toml").write_text("mine")
    assert "left alone" in invoke("demo", tmp_path, status=1).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("title", QUERIES)
def test_each_query_of_the_manual_has_an_answer(answer, title):
    assert len(QUERIES) >= 12
    table = answer(title)
    assert len(table) and table.notna().all(axis=None)


def test_the_answers_are_the_planted_ones(answer, markers, demo_files):
    assert answer("How many samples")["samples"].tolist() == [20, 20, 12, 12]
    assert answer("ever seen")["error_ppm"].abs().max() < 1
    assert answer("hold up")["mz"].tolist() == markers
    first, second = answer("sensitivity")["pool_intensity"]
    assert second / first == pytest.approx(0.7, abs=0.08)
    plates = answer("How far off").groupby("study")["before_ppm"].mean()
    assert plates["validation"] == pytest.approx(60, abs=15)
    assert answer("balanced")["share_of_cases"].tolist() == [0.5] * 6
    faults = {name for name, fault in demo_files[1].faults.items() if fault != "faded"}
    assert set(answer("failed quality")["spectrum"]) == faults


def test_the_python_walk_runs(demo, markers, monkeypatch):
    monkeypatch.chdir(demo[0])
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (DOCS / "python.md").read_text("utf-8"), re.S):
        exec(code, names)
    assert sorted(names["markers"]["mz"]) == markers
    assert names["auc"] > 0.95
