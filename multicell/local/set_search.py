"""Sets of terminals on one subcarrier, and ProSched's "tracking and adaptivity" among them."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from multicell.arrays import BoolArray, FloatArray, IntArray
from multicell.compilation import kernel

ADDITIONS = 2
NO_CHANGE = -1

Search = TypeVar("Search")


@kernel
def size_of(members: BoolArray) -> int:
    size = 0
    for k in range(len(members)):
        size += members[k]
    return size


@kernel
def largest_size(sets: BoolArray) -> int:
    """Of the sets [subcarrier, terminal]."""
    largest = 0
    for c in range(len(sets)):
        largest = max(largest, size_of(sets[c]))
    return largest


@kernel
def list_members(members: BoolArray, indices: IntArray) -> int:
    """Write the members' indices in order, and return their number."""
    size = 0
    for k in range(len(members)):
        indices[size] = k
        size += members[k]
    return size


@kernel
def listed(members: BoolArray) -> IntArray:
    """The members' indices, in a new array."""
    indices = np.empty(len(members), np.int64)
    return indices[: list_members(members, indices)]


@kernel
def copy_set(target: BoolArray, members: BoolArray) -> None:
    for k in range(len(members)):
        target[k] = members[k]


@kernel
def keep_strongest(members: BoolArray, strength: FloatArray, count: int) -> None:
    """Remove the weakest members until at most `count` are left. Of equals, the later goes."""
    for _ in range(size_of(members) - max(count, 0)):
        weakest = -1
        for k in range(len(members)):
            if members[k] and (weakest < 0 or strength[k] <= strength[weakest]):
                weakest = k
        members[weakest] = False


@kernel
def track(
    search: Search,
    members: BoolArray,
    best: BoolArray,
    capacity: int,
    metric: Callable[[Search, BoolArray, int], float],
    toggle: Callable[[Search, BoolArray, int], None],
) -> None:
    """Drop the member whose removal leaves the best metric, then add up to two greedily.

    Args:
        members: the last slot's set, which the search changes.
        best: where to write the best of those sets and the old one. Ties go to the earlier.
        capacity: the largest set allowed.
        metric: of the set once a terminal has left or joined it, or with `NO_CHANGE`; −inf if
            the terminal cannot join.
        toggle: makes that change.
    """
    best_metric = metric(search, members, np.int64(NO_CHANGE))  # type: ignore[arg-type]
    copy_set(best, members)
    for step in range(1 + ADDITIONS):
        dropping = step == 0
        if not dropping and size_of(members) >= capacity:
            break
        choice, choice_metric = NO_CHANGE, -np.inf
        for k in range(len(members)):
            if members[k] == dropping:
                candidate = metric(search, members, k)
                if candidate > choice_metric:
                    choice, choice_metric = k, candidate
        if choice != NO_CHANGE:
            toggle(search, members, choice)
        if choice_metric > best_metric:
            best_metric = choice_metric
            copy_set(best, members)
