"""The scenarios that are timed. Every strategy gets the same clusters, and so the same CSI."""

from typing import Any

CLUSTERS = {"coordinate_db": 30}
DEFAULT: dict[str, Any] = {"slots": 300, "clusters": CLUSTERS}
LARGE: dict[str, Any] = {
    "slots": 20,
    "network": {"stations": 21, "antennas": 8, "terminals": 210, "subcarriers": 24},
    "clusters": CLUSTERS,
}
