"""A station finds its coordinator by name, whatever the resolver does."""

import socket
import threading
import time
from contextlib import closing

import pytest

from signalling.machine import CENTRAL
from signalling.transport.dns import Lookup
from signalling.transport.links import Dialler, Listener
from signalling.transport.process import open_context

# Only so that a hang fails a test instead of the whole suite.
PATIENCE = 60


class Resolver:
    def __init__(self):
        self.hosts, self.asked, self.answering = {}, 0, threading.Event()
        self.answering.set()

    def __call__(self, host):
        self.asked += 1
        self.answering.wait(PATIENCE)
        if host not in self.hosts:
            raise socket.gaierror
        return self.hosts[host]


@pytest.fixture
def resolver(monkeypatch):
    monkeypatch.setattr(socket, "gethostbyname", resolver := Resolver())
    yield resolver
    resolver.answering.set()


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_last_address_serves_while_the_name_is_gone_or_the_resolver_hangs(resolver):
    lookup = Lookup("tcp://central:5751")
    assert lookup.latest() is None
    resolver.hosts["central"] = "127.0.0.2"
    until(lambda: lookup.latest() == "tcp://127.0.0.2:5751")

    resolver.hosts.clear()
    asked = resolver.asked
    until(lambda: lookup.latest() and resolver.asked > asked + 1)
    assert lookup.latest() == "tcp://127.0.0.2:5751"

    resolver.answering.clear()
    asked = resolver.asked
    assert {lookup.latest() for _ in range(20)} == {"tcp://127.0.0.2:5751"}
    assert resolver.asked <= asked + 1

    resolver.hosts["central"] = "127.0.0.3"
    resolver.answering.set()
    until(lambda: lookup.latest() == "tcp://127.0.0.3:5751")


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:5751", "tcp://[::1]:5751"])
def test_ip_address_needs_no_resolver(resolver, address):
    assert (Lookup(address).latest(), resolver.asked) == (address, 0)


def test_backhaul_is_dialled_by_number_once_its_name_is_known(resolver):
    with open_context() as context, closing(Listener(context, "tcp://127.0.0.1:*")) as listener:
        named = listener.address.replace("127.0.0.1", "coordinator.invalid")
        with closing(Dialler(context, CENTRAL, named, backhaul=True)) as dialler:

            def heard(payload):
                dialler.dial()
                dialler.send(CENTRAL, payload)
                return listener.socket.poll(200)

            assert not heard(b"too early")
            resolver.hosts["coordinator.invalid"] = "127.0.0.1"
            until(lambda: heard(b"hello"))
            assert listener.receive()[1] == b"hello"
