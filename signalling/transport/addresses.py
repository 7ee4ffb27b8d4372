"""Addresses of the form tcp://HOST:PORT."""

import re
from ipaddress import ip_address

from signalling.machine import LinkError

ADDRESS = re.compile(r"tcp://(?P<host>\[[0-9a-fA-F:.]+\]|[\w.*-]+):(?P<port>\d{1,5}|\*)")


def host_of(address: str) -> str:
    match = ADDRESS.fullmatch(address)
    if not match or (match["port"] != "*" and int(match["port"]) > 65535):
        raise LinkError(f'"{address}" is not an address of the form tcp://HOST:PORT.')
    return match["host"].strip("[]")


def check_connectable(address: str) -> None:
    if "*" in host_of(address):
        raise LinkError(
            f"cannot connect to {address}: * is for listening. "
            "Give the listener's host name or IP address, or 127.0.0.1 if it is on this machine."
        )
    if (port := address.rpartition(":")[2]) == "*" or int(port) == 0:
        raise LinkError(
            f"cannot connect to {address}: the port {port} is for listening, on any free port. "
            "Give the port that the listener took."
        )


def is_loopback(address: str) -> bool:
    host = host_of(address)
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_named(address: str) -> bool:
    """Whether the host is a name, and not an IP address or `*`."""
    host = host_of(address)
    try:
        ip_address(host)
    except ValueError:
        return host != "*"
    return False
