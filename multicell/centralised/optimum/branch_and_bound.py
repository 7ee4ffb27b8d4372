"""Branch-reduce-and-bound over the streams' SINRs, many boxes at a time."""

from contextlib import suppress

import numpy as np

from multicell.arrays import FloatArray
from multicell.centralised.optimum.boxes import Boxes
from multicell.centralised.optimum.costs import Costs
from multicell.centralised.optimum.relaxation import relax
from multicell.centralised.optimum.targets import SolverError, meet_targets
from multicell.centralised.optimum.utility import Incumbent, Optimum
from multicell.centralised.uplink_ascent import PriceSearch, UplinkPoint, uplink_ascent
from multicell.centralised.virtual_uplink import VirtualUplink

_BATCH = 512
_PROBES = 32


class BranchAndBound:
    """One search, highest bounds first. Each box is bounded at prices ω of its own.

    Poor prices loosen a bound and never break it. Where they fail to settle a box that has shrunk
    to almost a point, a cone program does.
    """

    def __init__(self, best: Incumbent) -> None:
        self._best, self._utility, self._problem = best, best.utility, best.problem
        self._budgets = best.problem.constraints.budgets
        self._uplink = VirtualUplink(best.problem)
        self._cone_programs = self._bounded = 0
        self._unsettled = -np.inf

    def run(self) -> Optimum:
        best, boxes = self._best, self._root()
        ceiling = boxes.bound[0]
        while (boxes := boxes[boxes.bound > best.goal]) and not best.out_of_time:
            chosen = boxes.highest(_BATCH)
            boxes = boxes[~chosen] + self._divide(boxes[chosen])
        upper = boxes.bound.max(initial=max(best.goal, self._unsettled))
        return best.result(min(upper, ceiling), self._cone_programs, self._bounded)

    def _root(self) -> Boxes:
        """From silence to what each stream could reach alone."""
        prices = PriceSearch.starting_at(np.full((1, len(self._budgets)), 1 / len(self._budgets)))
        high = self._uplink.lone_gain(prices.shares / self._budgets) * (self._problem.weights > 0)
        self._probe(prices.shares, self._problem.weights * (high > 0))
        low = np.zeros(high.shape)
        return Boxes(low, high, low, self._utility(high), prices.shares, prices.step, prices.move)

    def _divide(self, boxes: Boxes) -> Boxes:
        """Bound and reduce the boxes, and return the halves of those that are left."""
        self._bounded += len(boxes)
        best, quality = self._best, self._problem.quality
        costs = Costs.at(self._uplink, boxes.shares / self._budgets, boxes.low, boxes.cost)
        relaxed = relax(self._utility, best.goal, costs.least, boxes.low, boxes.high)
        usage = costs.spent(relaxed.point) / self._budgets
        imbalance = usage.max(axis=1) - np.vecdot(usage, boxes.shares)
        prices = PriceSearch(boxes.shares, boxes.step, boxes.move)
        advancing = prices.update(usage, longest=32)
        bound = np.minimum(boxes.bound, relaxed.bound)
        boxes = Boxes(
            relaxed.low, relaxed.high, costs.guess, bound, prices.shares, prices.step, prices.move
        )
        promising = boxes.highest(_PROBES) & (bound > best.goal)
        if promising.any():
            self._probe(boxes.shares[promising], (relaxed.point * costs.least)[promising])
        width = (quality.gain(boxes.high) - quality.gain(boxes.low)) * self._utility.coefficients
        neglected = costs.neglected(relaxed.point)
        # A box whose bound suffers more from its prices than from its size is not cut yet.
        waits = advancing & (imbalance > neglected.sum(axis=(1, 2)))
        tiny = ~waits & (width.sum(axis=(1, 2)) < (best.goal - best.value) / 8)
        for low, box_bound in zip(boxes.low[tiny], bound[tiny], strict=True):
            self._settle(low, box_bound)
        # Cut where the bound is loosest. The width's small part makes every side shrink in the end.
        cut = ~waits & ~tiny & (bound > best.goal)
        urgency = neglected + 0.01 * width / best.scale
        return boxes[waits] + boxes[cut].halves(urgency[cut], quality)

    def _probe(self, shares: FloatArray, priority: FloatArray) -> None:
        """Try Theorem 3's beams at these (ω, λ), and climb from the best if it passes the goal."""
        point = UplinkPoint.at(self._uplink, shares, priority)
        top, goal = self._utility(point.sinr).argmax(), self._best.goal
        self._best.offer(point.beams[top])
        if self._best.value > goal and len(self._utility.floors) == 1:
            ascent = uplink_ascent(self._uplink, shares[top, None], priority[top, None], 40, 1e-5)
            self._best.offer(ascent.beams[0])

    def _settle(self, low: FloatArray, bound: float) -> None:
        """Either the lowest corner is infeasible, or its beams lift the goal above the box."""
        if bound <= self._best.goal:
            return
        if not self._best.out_of_time:
            self._cone_programs += 1
            with suppress(SolverError):
                if (beams := meet_targets(self._problem, low).beams) is not None:
                    self._best.offer(beams)
                return
        self._unsettled = max(self._unsettled, bound)
