"""The keys that a study gives its variants, so that it compares like with like."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from channel_server.planning import Plan, describe, doubts
from channel_server.scenario import FileChannel, Scenario
from dvsinr.studies.design.grid import Variant

_TRACKER = "csi.tracker"
_LENGTHS = ("warmup", "slots")
SAME_CHANNELS = (
    "All seeds share one channel file. So an interval covers only what the seeds still draw, such "
    "as CSI errors, and there is none where they draw nothing."
)
SPLIT_FILE = "The values are tuned on the first half of the file's slots. The rest is reported."
TUNED_ON_ITSELF = (
    "The file has no slots to set aside, so the values are tuned on the network that is reported. "
    "They are its best, and may not be another's."
)


@dataclass(frozen=True)
class Outline:
    """What a study keeps of a candidate's plan, which holds its channels.

    Attributes:
        settled: the keys that the study has given it so far.
        replayed: whether every seed has the same channel file, from the same start.
        samples: how many that file has in time.
        own_reception: the one under which it is scored, if its strategy chose that.
    """

    candidate: Variant
    settled: dict[str, Any]
    scenario: Scenario
    tracker: bool
    warmup: int
    slots: int
    replayed: bool
    samples: int
    own_reception: str | None
    reading: str
    doubts: list[str]

    @classmethod
    def of(cls, candidate: Variant, settled: dict[str, Any], plan: Plan) -> "Outline":
        channel, replayed, samples = plan.scenario.channel, False, 1
        if isinstance(channel, FileChannel):
            route = "position" in channel.named_axes
            replayed = not (route and channel.starts is None)
            samples = 1 if route else (plan.source.natural_slots or channel.hold) // channel.hold
        own_reception = None if plan.scenario.objective.reception else plan.traits.reception
        return cls(
            candidate, settled, plan.scenario, plan.tracker, plan.warmup, plan.slots,
            replayed, samples, own_reception, describe(plan), doubts(plan),
        )  # fmt: skip


# Plans a candidate again, with some more keys.
Replan = Callable[[Outline, dict[str, Any]], Outline]


def half_of_file(outline: Outline, replan: Replan, *, first: bool) -> Outline:
    """The first half is for tuning. A run that is longer than its half ends with it."""
    channel, slots, middle = outline.scenario.channel, outline.scenario.slots, outline.samples // 2
    if not (middle and isinstance(channel, FileChannel)):
        return outline
    begin, end = (0, middle) if first else (middle, outline.samples)
    keys: dict[str, Any] = {"channel.select_slots": _part(channel.select_slots, begin, end)}
    if slots and not channel.repeat and slots > (left := (end - begin) * channel.hold):
        keys["slots"] = left
    return replan(outline, keys)


def levelled(compared: list[Outline], replan: Replan) -> list[Outline]:
    """All get the tracker that one has by default, and then the longest default warm-up and run.

    What the user has set stays. A default is shared only among those with the same set length or
    warm-up, since it may not fit another.
    """
    if any(each.tracker and each.scenario.csi.tracker is None for each in compared):
        compared = [
            replan(each, {_TRACKER: True})
            if not each.tracker and each.scenario.csi.tracker is None
            else each
            for each in compared
        ]
    longest: dict[tuple[Any, ...], dict[str, int]] = defaultdict(dict)
    for each in compared:
        shared = longest[_set_lengths(each)]
        for key in _LENGTHS:
            if getattr(each.scenario, key) is None:
                shared[key] = max(shared.get(key, 0), getattr(each, key))
    return [_lengthened(each, longest[_set_lengths(each)], replan) for each in compared]


def settling_notes(reported: list[Outline], *, seeds: int, tuned: bool) -> Iterator[str]:
    if tracked := [each.candidate["strategy"] for each in reported if _TRACKER in each.settled]:
        yield (
            "Where one strategy has the channel tracker by default, all have it. So "
            f"{_TRACKER} = true was set for {', '.join(dict.fromkeys(tracked))}."
        )
    # Only a candidate that was planned again has a settled length in its scenario.
    if any(
        key in each.settled and getattr(each.scenario, key) is not None
        for each in reported
        for key in _LENGTHS
    ):
        spans = (sorted({getattr(each, key) for each in reported}) for key in _LENGTHS)
        warmup, slots = (" to ".join(dict.fromkeys(f"{n:,}" for n in (s[0], s[-1]))) for s in spans)
        yield (
            "Strategies that are compared all get the longest default warm-up and length. "
            f"The runs have {slots} slots, with {warmup} of warm-up."
        )
    yield from dict.fromkeys(
        f"{each.candidate['strategy']} is scored under {each.own_reception} reception, which it is "
        "designed for."
        for each in reported
        if each.own_reception
    )
    replayed = [each for each in reported if each.replayed]
    if replayed and seeds > 1:
        yield SAME_CHANNELS
    if tuned:
        yield from dict.fromkeys(
            SPLIT_FILE if "channel.select_slots" in each.settled else TUNED_ON_ITSELF
            for each in replayed
        )


def _set_lengths(outline: Outline) -> tuple[int | None, ...]:
    return tuple(getattr(outline.scenario, key) for key in _LENGTHS)


def _lengthened(outline: Outline, lengths: dict[str, int], replan: Replan) -> Outline:
    """The lengths are set even where they are its own, so that they hold for every seed."""
    if all(getattr(outline, key) == length for key, length in lengths.items()):
        return replace(outline, settled=outline.settled | lengths)
    return replan(outline, lengths)


def _part(selection: list[int] | str | None, begin: int, end: int) -> list[int] | str:
    """Those entries of a `channel.select_slots`, in its own form."""
    if isinstance(selection, list):
        return selection[begin:end]
    first, _, every = (part.strip() for part in f"{selection or ''}::".split(":")[:3])
    start, step = int(first or 0), int(every or 1)
    return f"{start + begin * step}:{start + end * step}" + f":{step}" * (step > 1)
