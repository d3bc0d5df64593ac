import pytest

import peakbase
from peakbase.values import notes
from tests.support.odd_names import PEAK_SET, STUDY, build_odd_study
from tests.support.web import chromium, served


@pytest.fixture(scope="session")
def checked_demo(demo_archive):
    with notes.collected():
        if demo_archive.qc_result("rank", "discovery") is None:
            demo_archive.qc_rank("discovery")
    return demo_archive


@pytest.fixture(scope="session")
def demo_site(checked_demo):
    with served(checked_demo) as client:
        yield client


@pytest.fixture(scope="session")
def odd_archive(server, tmp_path_factory):
    """A small study with all its results, in which every name is awkward. Leave it unchanged."""
    with server.database() as url, peakbase.connect(url) as archive:
        with notes.collected():
            build_odd_study(archive, tmp_path_factory.mktemp("odd"))
            archive.qc(STUDY, PEAK_SET)
        yield archive


@pytest.fixture(scope="session")
def odd_site(odd_archive):
    with served(odd_archive) as client:
        yield client


@pytest.fixture
def site(archive):
    with served(archive) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched
