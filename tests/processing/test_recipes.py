import re

import pytest

from peakbase import PeakbaseError
from peakbase.processing.calibration.mass_lists import as_masses
from peakbase.processing.recipe import Recipe
from peakbase.processing.settling import settle
from peakbase.processing.toml_settings import read_recipe

TEXT = """base = "reflectron-tof"  # für Serum

[peaks]
snr = 5

[calibration]
method = "tof-quadratic"
masses = [1198.70545, 1515.74913, 1790.89186, 2215.06990, 3183.61423]
tolerance = "100ppm"
"""


def recipe_of(folder, content):
    path = folder / "recipe.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return settle(read_recipe(path), [])


def test_a_recipe_is_its_base_with_the_changes_asked_for(tmp_path):
    recipe = recipe_of(tmp_path, TEXT)
    assert (recipe.peaks.snr, recipe.calibration.tolerance) == (5, "100ppm")
    assert recipe.deisotoping.method == "envelope"
    assert Recipe.model_validate(recipe.settings).name == recipe.name
    assert recipe_of(tmp_path, TEXT.replace("snr = 5", "snr = 6")).name != recipe.name


@pytest.mark.parametrize(
    "saved",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        re.sub('"(.*?)"', r"“\1”", TEXT),
        TEXT.replace("[peaks]", "[Peaks]").replace("snr", "SNR").replace("tof-q", "TOF_Q"),
        TEXT.replace("100ppm", "100 PPM"),
        re.sub(r"\[1198.*\]", '"actin"', TEXT),
    ],
)
def test_it_reads_the_same_however_it_was_saved(tmp_path, saved):
    assert recipe_of(tmp_path, saved) == recipe_of(tmp_path, TEXT)


def test_calibrants_come_from_a_file_beside_the_recipe(tmp_path):
    (tmp_path / "mine.csv").write_text("peptide;m/z\nA;1000,5\nB;2000,25\n")
    recipe = recipe_of(tmp_path, '[calibration]\nmethod = "linear"\nmasses = "mine.csv"')
    assert recipe.calibration.masses == (1000.5, 2000.25)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[peaks]\nsrn = 4", "'srn' in [peaks] is not a setting. Did you mean 'snr'"),
        ("", "empty"),
        ("snr = 4", "It belongs in [peaks]"),
        ('[peaks]\nbase = "seldi"', "above the first section"),
        ("[peaks]\nsnr = 4,5", "decimal point"),
        ("[peaks]\nsnr = -1", "peaks.snr"),
        ("[peaks]\nsnr = true", "not a switch"),
        ("[peaks]\nsnr = nan", "peaks.snr"),
        ('base = "maldi"', "linear-tof"),
        ("[range]\nmin = 5\nmax = 2", "min must be below max"),
        ("[calibration]\ntolerance = 100", "unit"),
        ("[calibration]\nmasses = [1000, 2000]", "name a method"),
        ('[calibration]\nmethod = "tof-quadratic"\nmasses = "trypsin"', "at least 4"),
        ('[calibration]\nmethod = "linear"\nmasses = [1198,7, 1515,7]', "decimal"),
        ('[calibration]\nmethod = "linear"\nmasses = "gone.txt"', "gone.txt"),
    ],
)
def test_a_fault_is_named_with_its_file(tmp_path, text, said):
    with pytest.raises(PeakbaseError, match=r"recipe\.toml") as error:
        recipe_of(tmp_path, text)
    assert said in str(error.value)


@pytest.mark.parametrize(
    "text",
    [
        "1000.5\n2000.25\n",
        "mz\r\n1000,5\r\n2000,25\r\n",
        "name\tMass\nA\t1000.5\nB\t2000.25\nTotal\t3000.75",
    ],
)
def test_mass_lists_as_people_save_them(tmp_path, text):
    (tmp_path / "masses.txt").write_text(text, newline="")
    assert as_masses(tmp_path / "masses.txt") == [1000.5, 2000.25]
