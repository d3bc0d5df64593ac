"""Journeys in headless Chromium. Each fails on a console error or an outside request."""

from urllib.parse import parse_qs, urlencode, urlsplit

import numpy as np
import pytest

from tests.support.instruments import transient, write_fticr
from tests.support.odd_names import SCRIPT, STUDY
from tests.support.web import watched_tab

# The share of the canvas's pixels that have a strong colour, which axes and text have not.
COLOURED = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let n = 0; n < data.length; n += 4) {
        count += data[n + 3] > 100 && Math.abs(data[n] - data[n + 2]) > 100;
    }
    return count / (data.length / 4);
}"""


def shown_range(tab):
    viewer = tab.wait_for_selector("#viewer[data-state=ready]")
    assert tab.locator("canvas").evaluate(COLOURED) > 0.001
    return float(viewer.get_attribute("data-low")), float(viewer.get_attribute("data-high"))


def names_in_table(tab, column):
    return tab.locator(f"tbody td:nth-child({column})").all_inner_texts()


def test_from_the_overview_to_a_flagged_spot_its_replicates_and_a_zoom(
    browser, demo_site, demo_files
):
    with watched_tab(browser, str(demo_site.base_url)) as tab:
        tab.get_by_role("link", name="discovery").first.click()
        tab.get_by_role("link", name="Plates").click()
        tab.locator("a.spot.flagged:not(.pooled)").first.click()
        shown_range(tab)
        (flagged,) = names_in_table(tab, 1)
        assert flagged in demo_files[1].faults

        tab.get_by_role("link", name="Overlay replicates").click()
        tab.wait_for_url("**where=sample*")
        low, high = shown_range(tab)
        replicates = names_in_table(tab, 1)
        assert flagged in replicates
        assert [name.split("/")[0] for name in replicates] == [flagged.split("/")[0]] * 3

        box = tab.locator("canvas").bounding_box()
        middle = box["y"] + box["height"] / 2
        tab.mouse.move(box["x"] + 300, middle)
        tab.mouse.down()
        tab.mouse.move(box["x"] + 350, middle)
        tab.mouse.up()
        near, far = shown_range(tab)
        assert low < near < far < high
        assert (far - near) / (high - low) == pytest.approx(50 / box["width"], rel=0.15)

        tab.get_by_label("reference mean").check()
        shown_range(tab)
        tab.reload()
        assert shown_range(tab) == (near, far)
        assert tab.get_by_label("reference mean").is_checked()
        tab.locator("canvas").dblclick()
        assert shown_range(tab) == pytest.approx((low, high), rel=1e-3)


def test_from_a_volcano_point_to_its_spectra(browser, demo_site, demo_files):
    with watched_tab(browser, str(demo_site.base_url)) as tab:
        # The comparison was saved before the second cohort joined its peak set.
        tab.get_by_text("Since the comparison “discovery” was made").wait_for()
        tab.get_by_role("link", name="both").click()
        tab.wait_for_url("**/comparison*")
        points = tab.locator(".marks circle")
        heights = points.evaluate_all("all => all.map(point => point.cy.baseVal.value)")
        points.nth(int(np.argmin(heights))).click()
        tab.wait_for_url("**/marker*")
        tab.get_by_role("link", name="Single spectra").click()
        low, high = shown_range(tab)
        mz = float(parse_qs(urlsplit(tab.url).query)["mz"][0])
        assert np.abs(demo_files[1].markers - mz).min() < 0.05
        assert low < mz < high < low + 20
        assert set(names_in_table(tab, 1)) == {"discovery", "validation"}
        assert sorted(names_in_table(tab, 4)) == ["case"] * 8 + ["control"] * 8


def test_a_million_points_zoom_down_to_one_peak(browser, archive, site, tmp_path):
    write_fticr(tmp_path / "one.d", transient(np.random.default_rng(0), [1500.0], [500.0]))
    archive.ingest(tmp_path, "fticr", jobs=1)
    with watched_tab(browser, f"{site.base_url}/viewer?study=fticr&mz=1500") as tab:
        assert shown_range(tab) == (1496, 1504)
        tab.locator("canvas").focus()
        for _ in range(5):
            tab.keyboard.press("+")
        assert shown_range(tab) == pytest.approx((1499.875, 1500.125))
        tab.locator("canvas").hover()
        with tab.expect_response("**/api/curves*") as answer:
            tab.mouse.wheel(0, -100)
        (curve,) = answer.value.json()["curves"]
        assert curve["n_points"] < len(curve["mz"]) < 200
        assert curve["peak_mz"][np.argmax(curve["peak_top"])] == pytest.approx(1500, abs=0.02)


def test_a_name_runs_no_script(browser, odd_site):
    query = urlencode({"study": STUDY, "where": f"sample={SCRIPT}", "by": "sample"})
    with watched_tab(browser, f"{odd_site.base_url}/viewer?{query}") as tab:
        shown_range(tab)
        assert SCRIPT in tab.locator("h1").inner_text()
        assert tab.locator(".keys").inner_text().strip() == SCRIPT
        assert tab.evaluate("typeof x") == "undefined"
