import pytest

from tests.workbench.browser.harness import App, Server, chromium


@pytest.fixture(scope="session")
def server():
    with Server() as running:
        yield running


@pytest.fixture(scope="session")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser, server):
    """Makes visitors, each with storage of its own. The test fails on their faults or the server's tracebacks."""
    apps = []
    logged = len(server.log)

    def new_app(url=server.url, **context_options):
        apps.append(App(browser, url, **context_options))
        return apps[-1]

    yield new_app
    faults = [fault for app in apps for fault in app.faults]
    for app in apps:
        app.close()
    assert not faults
    assert "Traceback" not in server.log[logged:], server.log[logged:]


@pytest.fixture
def app(visit):
    """A visitor who has not yet opened the app."""
    return visit()


@pytest.fixture
def page(app):
    """The first screen."""
    return app.open()
