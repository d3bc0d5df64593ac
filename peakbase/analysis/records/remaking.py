"""The commands that bring a stale result up to date, as they can be typed."""

import shlex

from peakbase.analysis.records.queries import Analysis

# The parameters of a peak set that are options of `cluster`, with the values that need none.
_CLUSTER_DEFAULTS = {
    "min_frequency": 0.1,
    "within": None,
    "cells": "signal",
    "time_tolerance": None,
}


def command(*words: object) -> str:
    return f"`{shlex.join(['peakbase', *map(str, words)])}`"


def cluster_again(peak_set: Analysis, studies: list[str]) -> str:
    """Studies that were only fitted to the set are fitted to the new one."""
    used = peak_set.parameters
    words = [word for study in used["studies"] for word in ("--study", study)]
    if not used["tolerance_estimated"]:
        words += ["--tolerance", used["tolerance"]]
    for key, default in _CLUSTER_DEFAULTS.items():
        if used.get(key, default) not in (default, None):
            words += [f"--{key.replace('_', '-')}", used[key]]
    if used["roles"] != ["study"]:
        words += [word for role in used["roles"] for word in ("--role", role)]
    again = command("cluster", peak_set.name, *words, *["--no-align"][used["align"] :], "--replace")
    later = [study for study in studies if study not in used["studies"]]
    return f"{again} and then {extend(peak_set, later)}" if later else again


def extend(peak_set: Analysis, studies: list[str]) -> str:
    return command("extend", peak_set.name, *(w for study in studies for w in ("--study", study)))


def compare_again(name: str, peak_set: str) -> str:
    return command("compare", peak_set, "--again", name, "--save", name, "--replace")
