import os

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import nfisac
from nfisac.scenario.examples import examples

pytest.register_assert_rewrite("tests.scenes")
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("NFISAC_FUZZ_EXAMPLES", "150")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
threadpool_limits(1)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Windows compete for the keyboard focus, so their tests stay in one process."""
    for item in items:
        if item.path.parent.name == "gui":
            item.add_marker(pytest.mark.xdist_group("gui"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """A skipped test proves nothing, so it fails the run."""
    report = yield
    if report.skipped:
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def paper():
    return nfisac.load_scenario(examples()["paper"].path)


@pytest.fixture(scope="session")
def paper_text():
    return examples()["paper"].path.read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def solved(paper):
    return nfisac.solve(paper, starts=1)
