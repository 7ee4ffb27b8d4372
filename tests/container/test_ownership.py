import os
from types import SimpleNamespace

import pytest

from container import ownership

HOSTS_ROOT, ROOTLESS = "0 0 4294967295", "0 1000 1\n1 100000 65536"


def owned_by(user):
    return SimpleNamespace(stat=lambda: os.stat_result((0, 0, 0, 0, user, user, 0, 0, 0, 0)))


@pytest.mark.parametrize(
    ("project", "results", "users", "owner"),
    [(7, 8, HOSTS_ROOT, 8), (7, 0, HOSTS_ROOT, 7), (0, 0, HOSTS_ROOT, 10001), (0, 0, ROOTLESS, 0)],
)
def test_results_are_the_users_own(tmp_path, monkeypatch, project, results, users, owner):
    (tmp_path / "uid_map").write_text(users)
    monkeypatch.setattr(ownership, "USER_MAP", tmp_path / "uid_map")
    assert ownership.find_owner(owned_by(project), owned_by(results)) == (owner, owner)
