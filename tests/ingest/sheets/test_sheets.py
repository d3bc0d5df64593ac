import pickle
from dataclasses import replace
from datetime import datetime

import pandas as pd
import pytest

from peakbase.ingest.sheets.reading import SheetRow, read_sheet, sheet_from_rows
from peakbase.values.errors import PeakbaseError
from tests.support.instrument_files import write, write_workbook

CLEAN = "file,sample,group,role,site\na.txt,001,N0,NA,Köln west\n#2.txt,E2,case,pool,\n"
ROWS = [
    SheetRow(0, "a.txt", "001", "N0", attributes={"site": "Köln west"}),
    SheetRow(0, "#2.txt", "E2", "case", "pool"),
]


def sheet_of(tmp_path, content):
    return read_sheet(write(tmp_path / "s.csv", content))


def matched(files, location, name):
    row = sheet_from_rows(["file", "sample"], zip(files, files, strict=True), "s").row_for(
        location, name
    )
    return row and row.file


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace("\n", ";;\r\n").encode("cp1252"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", " , ").replace("pool", "POOL"),
        "Sample list, March\n# by hand\n,,,,\n" + CLEAN.replace("\n", "\n\n"),
        CLEAN.replace("file,sample,group", "File Name,Sample_ID,GROUP"),
        '"","site","role","group","sample","file"\n"1","Köln west","","N0","001","a.txt"\n'
        '"2","","pool","case","E2","#2.txt"\n',
        'file sample group role site\n"1" a.txt 001 N0 "" "Köln west"\n"2" #2.txt E2 case pool x\n',
    ],
    ids=range(8),
)
def test_however_it_was_saved(tmp_path, content):
    rows = sheet_of(tmp_path, content).rows
    assert replace(rows[0], line=0) == ROWS[0]
    assert replace(rows[1], line=0, attributes={}) == ROWS[1]


def test_one_column_of_names_with_spaces(tmp_path):
    rows = sheet_of(tmp_path, "file\nserum 1.txt\nserum 2.txt\n").rows
    assert [row.file for row in rows] == ["serum 1.txt", "serum 2.txt"]


def test_an_assumed_code_page_is_reported(tmp_path):
    [warning] = sheet_of(tmp_path, CLEAN.encode("cp1252")).warnings
    assert "cp1252" in warning and "Köln" in warning


def test_a_workbook_keeps_what_was_typed(tmp_path):
    rows = [[], ["file", "sample", "day", "age"], [7, "001", datetime(2020, 3, 4), 50.5]]
    sheet = read_sheet(write_workbook(tmp_path / "s.xlsx", notes=[["Hello"]], samples=rows))
    assert sheet.rows == [SheetRow(3, "7", "001", day="2020-03-04", attributes={"age": "50.5"})]
    assert pickle.loads(pickle.dumps(sheet)) == sheet


def test_a_dataframe_that_labels_samples():
    frame = pd.DataFrame({"sample": [1, 2], "age": [50, None], "group": ["NA", pd.NA]})
    sheet = sheet_from_rows(frame.columns, frame.itertuples(index=False), "the table")
    assert sheet.by_sample
    assert sheet.rows == [
        SheetRow(2, None, "1", attributes={"age": "50"}),
        SheetRow(3, None, "2"),
    ]
    assert sheet.row_for("/d/1.txt", "1") is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("file,sample,group\na,S,x\nb,S,y\n", "'S' is in the group 'x' on line 2 and in 'y'"),
        ("sample,group\nS,x\nS,y\n", "'S' is in the group 'x'"),
        ("file,age\nd/a,1\n.\\d\\a,2\n", "lines 2 and 3 say different things"),
        ("file,group\na,Case 1\nb,case1\n", "differ only by case or spaces"),
        ("file,role\na,blanc\n", "line 2: 'blanc' is not a role. Did you mean 'blank'"),
        ("name,group\na,x\n", "no 'file' or 'sample' column"),
        ("file,group\na,x,y\nb,x\n", "line 2 has more cells"),
        ("file,group,Group\na,x,y\n", "two columns headed"),
        ('file,group\na,"x\nb,y\n', "line 2 .* unclosed quote"),
        ("file,group\n", "no rows"),
        ("", "empty"),
    ],
)
def test_contradictions(tmp_path, content, message):
    with pytest.raises(PeakbaseError, match=rf"s\.csv.*{message}"):
        sheet_of(tmp_path, content)


def test_lesser_things_are_warnings(tmp_path):
    sheet = sheet_of(tmp_path, "file,sample\na,s1\na,s1\n,s2\nb,S1\n")
    assert [row.file for row in sheet.rows] == ["a", "b"]
    assert len(sheet.warnings) == 3


def test_the_most_specific_row_wins():
    files = ["/d/plate/a.b.txt", "..\\plate\\a.b.txt", "a.b.txt", "a.b", "A.B.TXT", "plate/", "d"]
    for at, best in enumerate(files):
        assert matched(files[at:][::-1], "/d/plate/a.b.txt", "a.b") == best


@pytest.mark.parametrize("file", ["a", "b.txt", "late", "other/a.b.txt", "a.b.csv", "d/a.b.txt"])
def test_only_whole_components_match(file):
    assert matched([file], "/d/plate/a.b.txt", "a.b") is None


@pytest.mark.parametrize(
    ("files", "location", "name"),
    [
        (["2", "1"], "/d/2/0_A1/1/1SLin/fid", "2/0_A1/1"),
        (["S/0_A1/1", "S/0_A1", "S"], "/d/S/0_A1/1/1SLin/fid", "S/0_A1/1"),
        (["S/0_A1"], "/d/S.zip/0_A1/1/1SLin/fid", "S/0_A1/1"),
        (["x"], "/d/x.d/fid", "x"),
        (["a.csv"], "/d/a.csv.gz", "a"),
        (["a/scan=2", "a.mzML", "a/scan=1"], "/d/a.mzML", "a/scan=2"),
        (["a/a/0_A1", "a.mzML"], "/d/a.mzML", "a/a/0_A1"),
        (["s\u00e9rum"], "/d/se\u0301rum.txt", "se\u0301rum"),
    ],
)
def test_spectrum_names_and_bruker_folders(files, location, name):
    assert matched(files, location, name) == files[0]


def test_a_tie_is_an_error():
    with pytest.raises(PeakbaseError, match="lines 2, 3 all match"):
        matched(["Ab.txt", "aB.txt"], "/d/ab.txt", "ab")
