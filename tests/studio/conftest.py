import pytest

from tests.studios import shows


@pytest.fixture
def visit(browser):
    """A function that opens the page. No test may leave a script error, or a request to anywhere else."""
    addresses = []

    def load(client, **size):
        addresses.append(client.address)
        browser.open("about:blank")
        browser.open(client.address, **size)
        shows(browser, client)
        return client

    yield load
    urls = [event["request"]["url"] for event in browser.events("Network.requestWillBeSent")]
    icons = "data:image/svg+xml"  # of the browser's own video controls
    assert urls and not [url for url in urls if not url.startswith((*addresses, icons))]
    assert not browser.events("Runtime.exceptionThrown")
    assert not [event for event in browser.events("Log.entryAdded") if event["entry"]["source"] == "security"]
    browser.open("about:blank")
