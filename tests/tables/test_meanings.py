from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakbase.tables.reading.meanings import Conventions, understand


def values(*labels, heading="x", **conventions):
    meanings = understand({heading: labels}, Conventions(**conventions))[heading]
    return [meanings[t].type if meanings[t].value is None else meanings[t].value for t in labels]


def days(day):
    return (day - date(1970, 1, 1)).days


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["70,5", "1.081,25", "1.200"], [70.5, 1081.25, 1200]),
        (["70.5", "1,081.25", "1,200"], [70.5, 1081.25, 1200]),
        (["1 081,25", "−3", "1e3", "1'200"], [1081.25, -3, 1000, 1200]),
        (["70 kg", "80.5kg", "NA", "-", "n.d."], [70, 80.5, "missing", "missing", "missing"]),
        (["1.081", "2.500"], [1.081, 2.5]),
        (["1,081", "2,500"], ["unclear", "unclear"]),
        (["950", "1.081"], [950, "unclear"]),
        (["6 months", "2 years"], ["text", "text"]),
        (["+", "-", "ND", "none", "#N/A"], ["text", "text", "text", "text", "missing"]),
        (["45322", "1e999"], [45322, "text"]),
    ],
)
def test_numbers(labels, expected):
    assert values(*labels) == expected


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y"),
        *("%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT00:00:00Z"),
        "%m/%d/%Y 12:00 AM",
    ],
)
@given(st.dates(date(1975, 1, 1), date(2025, 1, 1)))
def test_dates_in_any_spelling(spelling, day):
    both = [day, date(2024, 1, 31)]
    assert values(*(one.strftime(spelling) for one in both)) == list(map(days, both))


def test_serial_days_and_other_languages():
    labels = ("45322", "31. Januar 2024", "31 janv. 2024", "2024年1月31日", "Jan 31st, 2024")
    assert values(*labels) == [days(date(2024, 1, 31))] * 5
    assert values("45322.5", heading="Collection date") == [days(date(2024, 1, 31)) + 0.5]


def test_an_ambiguous_date_is_not_guessed():
    assert values("01/02/2024", "03/04/2024") == ["unclear"] * 2
    assert values("01/02/2024", "13/01/2024", "01/13/2024")[0] == "unclear"
    assert values("01/02/2024", date_order="dmy") == [days(date(2024, 2, 1))]
    assert values("01/02/2024", date_order="mdy") == [days(date(2024, 1, 2))]
