"""Runs R on a table."""

import io
import subprocess
import tempfile
from pathlib import Path

import pandas as pd


def through_r(script, table):
    """The script reads the table as CSV from standard input, and prints another."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "script.R")
        path.write_text(script)
        text = table.to_csv(index=False)
        answer = subprocess.run(
            ["Rscript", path], input=text, capture_output=True, text=True, check=True
        )
    return pd.read_csv(io.StringIO(answer.stdout))
