"""`pytest --strict-skips` fails on a skip that a fully installed Linux machine would not have. CI passes it.

PYTEST_DONT_REWRITE: conftest.py imports this before it is registered as a plugin.
"""

import pytest

NO_SHARED = "the reference material at ../shared is absent"
EXPECTED = {NO_SHARED}


def pytest_addoption(parser):
    parser.addoption("--strict-skips", action="store_true", help="fail on any skip but the want of ../shared")


def _held_to_the_list(report, config):
    if config.getoption("strict_skips") and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        if reason not in EXPECTED:
            report.outcome, report.longrepr = "failed", f"Unexpected skip: {reason}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return _held_to_the_list((yield), item.config)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector):
    return _held_to_the_list((yield), collector.config)
