"""Runs the command line."""

import io
import subprocess
import sys

import pandas as pd
from typer.testing import CliRunner

COMMAND = [sys.executable, "-m", "peakbase"]


def invoke(*arguments, status=0, input=None):
    """In this process. A traceback or another exit status fails the test."""
    from peakbase.cli.app import app

    result = CliRunner().invoke(app, list(map(str, arguments)), input, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def table_of(result):
    """What a command printed with --format csv."""
    text = dict.fromkeys(("study", "sample", "spectrum"), str)
    return pd.read_csv(io.StringIO(result.stdout), dtype=text, float_precision="round_trip")


def spawn(*arguments, **options):
    """As a process of its own, in its own process group."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.Popen(command, text=True, start_new_session=True, **pipes | options)
