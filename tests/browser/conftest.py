"""Chromium, and pages on loopback. A test fails if its page writes an error to the console."""

import threading

import pytest
from playwright.sync_api import expect, sync_playwright
from werkzeug.serving import make_server

from tests.support.tools import tool

# Without these, Chromium calls its maker in the background.
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]
PATIENCE_MILLISECONDS = 90_000

expect.set_options(timeout=PATIENCE_MILLISECONDS)


@pytest.fixture(scope="module")
def browser():
    path = tool("chromium", "chromium-browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def errors():
    """What the console has said. A test takes out what it expects."""
    said = []
    yield said
    assert said == []


@pytest.fixture
def open_page(browser, errors, cleanup):
    def opened(url):
        context = cleanup.enter_context(browser.new_context(base_url=url))
        context.set_default_timeout(PATIENCE_MILLISECONDS)
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda call: call.url.startswith(url) or errors.append(f"A call to {call.url}"))
        return page

    return opened


@pytest.fixture
def page(service, open_page, cleanup):
    """A page of the in-process `service`, whose jobs run only when the test says so."""
    server = make_server("127.0.0.1", 0, service.app, threaded=True)
    threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
    cleanup.callback(server.shutdown)
    return open_page(f"http://127.0.0.1:{server.port}")
