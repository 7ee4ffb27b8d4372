import itertools
import json
import shutil
import subprocess
from types import SimpleNamespace

import pytest

FLAGS = [
    "--headless",
    "--no-sandbox",
    "--disable-gpu",
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe",
]
COMPLAINTS = ("Log.entryAdded", "Runtime.consoleAPICalled", "Runtime.exceptionThrown")
LOOK = """({
    text: document.body.innerText,
    alerts: [...document.querySelectorAll("[role=alert]")].map(each => each.innerText),
    figures: [...document.querySelectorAll("figure")]
        .filter(each => each.querySelector("img").naturalWidth > 0).map(each => each.id),
    links: [...document.links].map(each => each.getAttribute("href")),
    intruders: document.querySelectorAll("script, marquee").length,
    overflows: document.documentElement.scrollWidth > innerWidth,
})"""


class Browser:
    """Speaks the DevTools protocol: JSON messages that end in a null byte."""

    def __init__(self, process):
        self._process, self._numbers, self._events = process, itertools.count(1), []

    def open(self, path):
        target = self._ask("Target.createTarget", url="about:blank")
        session = self._ask("Target.attachToTarget", flatten=True, **target)["sessionId"]
        for domain in ("Network", "Log", "Runtime", "Page"):
            self._ask(f"{domain}.enable", session)
        self._events.clear()
        self._ask("Page.navigate", session, url=path.as_uri())
        while not self._heard("Page.loadEventFired"):
            self._events.append(self._read())
        seen = self._ask("Runtime.evaluate", session, expression=LOOK, returnByValue=True)
        urls = [event["request"]["url"] for event in self._heard("Network.requestWillBeSent")]
        return SimpleNamespace(
            requests=[url for url in urls if url != path.as_uri() and not url.startswith("data:")],
            complaints=self._heard(*COMPLAINTS),
            **seen["result"]["value"],
        )

    def _heard(self, *methods):
        return [event["params"] for event in self._events if event.get("method") in methods]

    def _ask(self, method, session=None, **params):
        message = {"id": next(self._numbers), "method": method, "params": params}
        message |= {"sessionId": session} if session else {}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        while (answer := self._read()).get("id") != message["id"]:
            self._events.append(answer)
        return answer["result"]

    def _read(self):
        text = bytearray()
        while (byte := self._process.stdout.read(1)) != b"\0":
            assert byte, "the browser has ended"
            text += byte
        return json.loads(text)


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
    if program is None:
        pytest.skip("there is no chromium on the PATH")
    # It reads from descriptor 3 and writes to 4, and ends when 3 is closed.
    shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh"]
    command = [*shell, program, *FLAGS, f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield Browser(process)
        process.terminate()


@pytest.fixture
def undrawn(monkeypatch):
    """Collects the pages that would be written, since drawing takes seconds."""
    pages = []
    monkeypatch.setattr("dvsinr.reports.page.Page.write", lambda page, _: pages.append(page))
    return pages
