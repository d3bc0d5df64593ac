"""Searching, sorting and paging a table."""

from dataclasses import dataclass
from typing import Annotated, Any

import pandas as pd
from fastapi import Query

from peakbase.values.errors import not_found
from peakbase.values.ordering import natural


@dataclass(frozen=True, eq=False)
class Page:
    rows: pd.DataFrame
    total: int
    offset: int
    limit: int
    sort: str | None
    descending: bool


@dataclass
class Paging:
    q: Annotated[str, Query(description="Keep the rows whose text or m/z has each word.")] = ""
    sort: Annotated[str | None, Query(description="The column to sort by.")] = None
    descending: bool = False
    offset: Annotated[int, Query(ge=0, le=2**31, description="Rows to skip.")] = 0
    limit: Annotated[int, Query(ge=1, le=1000, description="Rows in a page.")] = 100

    def arranged(self, table: pd.DataFrame) -> pd.DataFrame:
        for word in self.q.lower().split():
            table = table[_having(table, word)]
        if self.sort is None:
            return table
        if self.sort not in table:
            raise not_found("column", self.sort, table.columns)
        return table.sort_values(self.sort, ascending=not self.descending, kind="stable", key=_key)

    def page(self, table: pd.DataFrame) -> Page:
        table = self.arranged(table)
        rows = table.iloc[self.offset : self.offset + self.limit]
        return Page(rows, len(table), self.offset, self.limit, self.sort, self.descending)


def _having(table: pd.DataFrame, word: str) -> "pd.Series[bool]":
    found = pd.Series(False, table.index)
    for name, values in table.items():
        if values.dtype.kind == "O" or name == "mz":
            text = values.map("{:.4f}".format) if values.dtype.kind == "f" else values
            found |= text.astype("string").str.lower().str.contains(word, regex=False, na=False)
    return found


def _key(values: "pd.Series[Any]") -> "pd.Series[Any]":
    if values.dtype.kind != "O":
        return values
    return values.map(lambda value: natural(str(value))[0], na_action="ignore")
