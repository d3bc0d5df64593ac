from contextlib import closing

import pandas as pd
import psutil
import pytest

from peakbase.figures.picture import Picture, drawing
from peakbase.pages.rendering import Section
from peakbase.pages.typesetting import Typesetter


def titled(title):
    with drawing(1) as figure:
        figure.suptitle(title)
    return Picture(figure, pd.DataFrame(), "")


@pytest.mark.parametrize("worker_dies", [False, True])
def test_each_figure_gets_its_own_markup(worker_dies):
    pictures = [titled(f"figure {number}") for number in range(4)]
    before = set(psutil.Process().children())
    with closing(Typesetter()) as typesetter:
        new = set(psutil.Process().children()) - before
        (worker,) = (child for child in new if "LokyProcess" in " ".join(child.cmdline()))
        if worker_dies:
            worker.kill()
        typesetter.begin([Section("", parts=pictures)])
        typeset = typesetter.finish()
    for number, picture in enumerate(pictures):
        assert f">figure {number}<" in typeset[picture]
    assert not worker.is_running()
