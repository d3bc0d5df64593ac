"""Times whole commands, and watches the memory of all their processes."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

PEAKBASE = shutil.which("peakbase", path=Path(sys.executable).parent)
_LOOK_EVERY_SECONDS = 0.3


@dataclass(frozen=True)
class Cost:
    seconds: float
    # The resident memory of the largest process. A server's counts its shared buffers.
    megabytes: float

    def __add__(self, other):
        return Cost(self.seconds + other.seconds, max(self.megabytes, other.megabytes))

    def __str__(self):
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def measured(*command):
    # Files just written would otherwise be flushed at this command's cost.
    getattr(os, "sync", lambda: None)()
    with tempfile.TemporaryFile("w+") as said, ThreadPoolExecutor(1) as watcher:
        start, ended = time.perf_counter(), threading.Event()
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=said)
        largest = watcher.submit(_largest_process, psutil.Process(process.pid), ended)
        try:
            process.wait()
        finally:
            ended.set()
        seconds = time.perf_counter() - start
        said.seek(0)
        if process.returncode:
            sys.exit(f"{command} failed:\n{said.read()}")
    return Cost(seconds, largest.result() / 1e6)


def _largest_process(parent, ended):
    largest = 0
    while not ended.wait(_LOOK_EVERY_SECONDS):
        with suppress(psutil.Error):
            family = [parent, *parent.children(recursive=True)]
            largest = max(largest, *(one.memory_info().rss for one in family))
    return largest


def peakbase_on(db):
    return lambda *arguments: measured(PEAKBASE, "--db", db, *arguments)


def median_seconds(run, repeats=5):
    return sorted(run().seconds for _ in range(repeats))[repeats // 2]


def megabytes_in(folder, pattern="*"):
    return sum(path.stat().st_size for path in folder.rglob(pattern) if path.is_file()) / 1e6
