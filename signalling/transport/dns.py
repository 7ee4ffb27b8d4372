"""Turns host names into IP addresses, so that ZeroMQ need not.

It cannot bind to a name. And it would look up a name to connect to in the thread that answers its
heartbeats, so a slow resolver would have a healthy node taken for dead.
"""

import socket
import threading

from signalling.transport.addresses import host_of, is_named

PROMPT_SECONDS = 0.1


def resolve(address: str) -> str | None:
    """The address with its host as a number, or None if the name is unknown. It may block."""
    if not is_named(address):
        return address
    host = host_of(address)
    try:
        return address.replace(f"//{host}:", f"//{socket.gethostbyname(host)}:")
    except (OSError, UnicodeError):
        return None


class Lookup:
    """Follows a name that may vanish or move, as a restarted container's does."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._known = None if is_named(address) else address
        self._asking: threading.Thread | None = None

    def latest(self) -> str | None:
        """Ask again, and return the newest answer. A slow one serves the next call."""
        if self._asking is None or not self._asking.is_alive():
            # A daemon, since an executor's thread would hold up the process's exit.
            self._asking = threading.Thread(target=self._ask, daemon=True)
            self._asking.start()
            self._asking.join(PROMPT_SECONDS)
        return self._known

    def _ask(self) -> None:
        self._known = resolve(self._address) or self._known
