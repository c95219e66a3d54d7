"""From what a search simulated to an answer whose figures can be trusted.

A search flatters its winner: of many policies on the same draws, the lucky one wins. So under randomness three more
sets of draws follow. The first ranks a shortlist, the second measures how much that ranking still flatters, and the
third, which has chosen nothing, gives the figures.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimizer.by_parts.archives import Archive, outcome
from optimizer.by_parts.combination import Effort, combine, shortlist
from stocktwin.search.effort import affordable_replications, policy_seconds
from stocktwin.search.problem import Problem
from stocktwin.simulation.validation import ROUNDING
from twin.common.arrays import Floats, Ints
from twin.common.statistics import half_width
from twin.network.draws import expected_orders
from twin.runs.accounting import RATIOS
from twin.runs.evaluation import Sampling
from twin.runs.replication import Replicated, joined, replicate

_FRESH = 1_000_000_000  # new draws are numbered from here, far from any that `run` makes
_BLOCK = 100_000_000
# Standard errors to aim above the target: 2 for the lower bound, and 2 × √2 for the noise of two sets of draws.
_MARGIN = 4.8
_SHORTLIST = 48
_ATTEMPTS = 3


@dataclass(frozen=True)
class Answer:
    policy: Ints
    how: Sampling
    replicated: Replicated
    feasible: bool
    proven: bool = False


class Confirmation:
    """`seconds` is the work to spend on each set of draws."""

    def __init__(self, problem: Problem, searched: Sampling, seconds: float = 4) -> None:
        self._problem, self._network, self._seconds = problem, problem.network, seconds
        self._searched = replace(searched, engine="compiled")
        self._blocks = 0
        self._affordable = max(affordable_replications(self._network, seconds, 30, 5000), len(searched.replications))

    def _fresh(self, count: int) -> Sampling:
        self._blocks += 1
        start = _FRESH + self._blocks * _BLOCK
        return replace(self._searched, replications=range(start, start + count))

    def _replicate(self, policy: Ints, how: Sampling) -> Replicated:
        return replicate(self._network, policy, how, self._problem.workers)

    def service(self, replicated: Replicated) -> Floats:
        """[replication, group]"""
        goal = self._problem.goal
        if goal.sites:
            return replicated.site_service[:, list(RATIOS).index(goal.metric)]
        return replicated.results(self._network)[goal.metric][:, None]

    def _pilot(self, archives: Sequence[Archive], picks: Ints, targets: Floats) -> tuple[Floats, Floats, int]:
        """How much the archives flatter these picks, the margin to keep, and how many replications that takes."""
        count = int(np.clip(self._affordable // 8, 12, 400))
        service = self.service(self._replicate(self._problem.policy(archives, picks), self._fresh(count)))
        spread = service.std(axis=0, ddof=1)
        wanted_error = max(0.002 * (1 - targets.max()), 2e-5)
        needed = int(np.clip((spread.max() / wanted_error) ** 2, max(1000, len(self._searched.replications)), np.inf))
        count = min(needed, self._affordable)
        return (
            outcome(archives, picks, len(targets))[1] - service.mean(axis=0),
            _MARGIN * spread / np.sqrt(count),
            count,
        )

    def corrected(self, archives: Sequence[Archive], picks: Ints, targets: Floats) -> Floats:
        """What a search should aim for on its own draws, to meet `targets` on new ones."""
        flattery, margin, _ = self._pilot(archives, picks, targets)
        return np.minimum(targets + margin + flattery, 1)

    def answer(self, archives: Sequence[Archive], targets: Floats, effort: Effort = Effort.GOOD) -> Answer:
        choice = combine(archives, targets, effort)
        if not self._network.is_random:
            policy = self._problem.policy(archives, choice.picks)
            replicated = self._replayed(policy, self._searched, self._replicate(policy, self._searched))
            feasible = bool((self.service(replicated) >= targets - ROUNDING).all())
            return Answer(policy, self._searched, replicated, feasible, choice.proven and feasible)
        flattery, margin, count = self._pilot(archives, choice.picks, targets)
        ranked = self._ranked(shortlist(archives, np.minimum(targets + margin + flattery, 1), _SHORTLIST), count)
        checking = self._fresh(count)
        tried: list[Ints] = []
        for attempt in range(_ATTEMPTS):
            policy = self._calibrated(ranked, targets, margin * 2**attempt + attempt * 1e-4, checking)
            if not any((policy == earlier).all() for earlier in tried):  # another try would be fishing for luck
                tried.append(policy)
                answer = self._reported(policy, targets, count)
                if answer.feasible:
                    break
        self._replayed(answer.policy, answer.how, answer.replicated)
        return answer

    def _ranked(self, shortlists: list[Archive], count: int) -> list[Archive]:
        affordable = 2 * self._seconds / (_SHORTLIST * policy_seconds(self._network, "compiled"))
        how = self._fresh(int(min(count, max(affordable, 2 * len(self._searched.replications)))))
        if len(shortlists) < len(self._network.parts):
            return [self._problem.simulate_whole(shortlists[0].policies, how, once=True)]
        return self._problem.simulate_parts([archive.policies for archive in shortlists], how, once=True)

    def _calibrated(self, ranked: list[Archive], targets: Floats, margin: Floats, how: Sampling) -> Ints:
        """The cheapest combination that keeps most of the margin on the draws `how`, or else the closest."""
        tried: dict[bytes, tuple[float, float, Ints]] = {}
        flattery = np.zeros_like(targets)
        for _ in range(5):
            picks = combine(ranked, np.minimum(targets + margin + flattery, 1), Effort.GOOD).picks
            policy = self._problem.policy(ranked, picks)
            if policy.tobytes() in tried:
                break
            cost, promised = outcome(ranked, picks, len(targets))
            service = self.service(self._replicate(policy, how)).mean(axis=0)
            shortfall = float(np.maximum(np.minimum(targets + 0.75 * margin, 1) - service, 0).sum())
            tried[policy.tobytes()] = shortfall, cost, policy
            if not shortfall and (promised - service - flattery > -margin / 2).all():
                break
            flattery = promised - service
        return min(tried.values(), key=lambda entry: entry[:2])[2]

    def _reported(self, policy: Ints, targets: Floats, count: int) -> Answer:
        """Adds replications while the mean meets the target and the lower bound does not."""
        how = self._fresh(count)
        replicated = self._replicate(policy, how)
        while True:
            service = self.service(replicated)
            feasible = bool((service.mean(axis=0) - half_width(service) >= targets - ROUNDING).all())
            if feasible or (service.mean(axis=0) <= targets).any() or len(replicated) >= 4 * count:
                return Answer(policy, how, replicated, feasible)
            start, stop = how.replications.start, how.replications.stop
            replicated = joined(
                [replicated, self._replicate(policy, replace(how, replications=range(stop, 2 * stop - start)))]
            )
            how = replace(how, replications=range(start, 2 * stop - start))

    def _replayed(self, policy: Ints, how: Sampling, compiled: Replicated) -> Replicated:
        """SimPy's run of the first replications, which must agree with the compiled engine's."""
        count = int(np.clip(100_000 / (1 + expected_orders(self._network)), 1, 5))
        replayed = self._replicate(policy, Sampling("simpy", how.seed, how.replications[:count]))
        if not np.allclose(replayed.figures, compiled.figures[: len(replayed)], rtol=1e-9, atol=1e-9):
            raise RuntimeError("SimPy and the compiled engine disagree on this policy. Please report the scenario.")
        return replayed
