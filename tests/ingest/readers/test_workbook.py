from tests.support.instrument_files import write_workbook
from tests.support.reading import read_all, reason_for

HEADER = ["m/z", "time", "Intens.", "SN", "Rel. Intens."]


def test_a_worksheet_a_spectrum(tmp_path):
    title = ["Spectrum: D:\\data\\serum\\0_B12\\1\\1SRef"]
    path = write_workbook(
        tmp_path / "a.xlsx",
        notes=[["Run on Monday"]],
        first=[title, [], HEADER, [1000.125, 5e4, 170.5, 5.0, 0.1], ["1001.5", 5e4, 20, 6.5, 1]],
        blank=[title, [], HEADER],
        broken=[HEADER, [1000.125, 5e4, None, 5.0]],
    )
    spectra, notices = read_all(path)
    first = spectra["a/first"]
    assert (first.kind, first.spot, first.acquisition["mode"]) == ("peak_list", "B12", "reflectron")
    assert first.mz.tolist() == [1000.125, 1001.5]
    assert (first.intensity.tolist(), first.snr.tolist()) == ([170.5, 20], [5, 6.5])
    assert len(spectra["a/blank"].mz) == 0
    assert [(n.part, n.outcome) for n in notices] == [("notes", "skipped"), ("broken", "refused")]


def test_a_sample_sheet_is_not_a_spectrum(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", s=[["file", "age"], ["a.txt", 50]])
    assert "sample sheet" in reason_for(path, "skipped")


def test_a_far_stray_cell_is_refused_before_it_takes_memory(tmp_path):
    path = write_workbook(tmp_path / "a.xlsx", s=[HEADER, *[[]] * 5000, {"XFD": 1}])
    assert "limit" in reason_for(path)
