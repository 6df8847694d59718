import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

NO_DATA = "TRON_NLP_TEST_DATA is unset, so the outside data is not available"


def pytest_addoption(parser):
    parser.addoption("--fail-skipped", action="store_true", help="fail a test that lacks a package or a program")


def failed_if_skipped(report, config):
    """Only the outside data cannot be installed."""
    if config.getoption("fail_skipped") and report.skipped and not hasattr(report, "wasxfail"):
        *_, reason = report.longrepr
        if NO_DATA not in reason:
            report.outcome, report.longrepr = "failed", f"{reason}, which --fail-skipped does not allow"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return failed_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector):
    return failed_if_skipped((yield), collector.config)


@pytest.fixture(scope="session")
def shared_data():
    """The folder with the authors' runs and the sample networks, which cannot be shipped."""
    folder = os.environ.get("TRON_NLP_TEST_DATA")
    if not folder:
        pytest.skip(NO_DATA)
    return Path(folder)
