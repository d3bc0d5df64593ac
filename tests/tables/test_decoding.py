import pytest

from peakbase.tables.reading.decoding import decode_text, read_table
from peakbase.values.errors import UnreadableError
from tests.support.instrument_files import write, write_workbook


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    text = "# 5 µl, Zürich\nsnr = 4\n"
    assert decode_text(text.replace("\n", line_end).encode(encoding), "r.toml") == text


def test_other_scripts_and_mixtures():
    text = "file,group\na.txt,контрольная группа\nb.txt,больные пациенты\n"
    assert decode_text(text.encode("cp1251"), "s") == text
    assert decode_text("Zürich, Köln, ".encode() + b"Gen\xe8ve", "s") == "Zürich, Köln, Genève"


def test_binary_data_is_not_text():
    with pytest.raises(UnreadableError, match=r"r\.toml: it is not text"):
        decode_text(b"snr\0\1\2 = 4", "r.toml")


@pytest.mark.parametrize(
    "text",
    [
        "1198.705\n1515.749\n",
        "1198,705\n1515,749\n",
        "# standard\n\nMass (Da)\n1198,705\n1515,749\n",
        "name,m/z\nP 1,1198.705\nP2,1515.749\n",
        'mass,name\n"1,198.705",a\n"1,515.749",b\n',
        "Calibrants\nMASS;name\n1.198,705;a\n1.515,749;b\n",
        "1198.705 first\n1515.749 second\n",
    ],
)
def test_a_list_of_masses(tmp_path, text):
    table = read_table(write(tmp_path / "a.txt", text))
    assert table.numbers("mass", "mz", position=0).tolist() == [1198.705, 1515.749]


def test_columns_by_heading_or_position(tmp_path):
    book = write_workbook(tmp_path / "a.xlsx", s=[["True", "Observed"], [1000.25, 1000.5]])
    for path in (book, write(tmp_path / "a.csv", "1000.5,1000.25\n")):
        assert read_table(path).numbers("true", position=1).tolist() == [1000.25]
    with pytest.raises(UnreadableError, match=r"no column 'mass'.*True, Observed"):
        read_table(book).numbers("mass", position=0)


@pytest.mark.parametrize("bad", ["NaN,2.5", ",2.5", "about 1.5,2.5", "#DIV/0!,2.5"])
def test_a_bad_first_row_is_reported_and_not_dropped(tmp_path, bad):
    path = write(tmp_path / "a.csv", f"observed,true\n{bad}\n3.5,4.5\n5.5,6.5\n7.5,8.5\n")
    with pytest.raises(UnreadableError, match=r"a\.csv: line 2"):
        read_table(path).numbers("observed", position=0)
