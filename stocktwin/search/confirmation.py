"""From what a search simulated to an answer whose figures can be trusted.

A search flatters its winner: of many policies on the same draws, the lucky one wins. So under randomness three more
sets of draws follow. The first ranks a shortlist, the second measures how much that ranking still flatters, and the
third, which has chosen nothing, gives the figures and the verdict.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimizer.by_parts.archives import Archive, outcome
from optimizer.by_parts.combination import Effort, combine, shortlist
from stocktwin.search.effort import affordable_replications, fewest, policy_seconds
from stocktwin.search.problem import Problem
from twin.common.arrays import Floats, Ints
from twin.common.statistics import ROUNDING, half_width, least_service, ratio, ratio_of_sums
from twin.network.draws import UNSTORED, expected_orders
from twin.runs.evaluation import Sampling
from twin.runs.replication import Replicated, joined, replicate

Service = Callable[[Ints], Floats]  # of a policy, in each group
SECONDS = 4.0  # of work on each set of draws, at most
_BLOCK = 100_000_000  # of numbers for each set of draws
_BLOCKS_APART = 1_000_000
_FEWEST, _USUAL, _MOST = 30, 1000, 5000  # replications in a set: enough for Student's t; if affordable; ever
_PILOT_SHARE, _PILOT_RANGE = 8, (12, 400)  # a pilot only has to tell the spread within a fifth or so
_WANTED_ERROR = 0.002  # of the demand that may be missed: a margin of five such errors costs about 0.05% in stock
_LEAST_ERROR = 2e-5  # keeps a target of 1 from asking for endless replications
# Standard errors to aim above the target: 2.3 for the lower bound, and 1.8 × √2 for the noise of two sets of draws.
_MARGIN = 4.8
_MARGIN_KEPT = 0.75  # of it, on the checking draws, is enough: their own noise takes the rest
_LEAST_RAISE = 1e-4  # of the aim in a further attempt, where the pilot saw no spread
_SHORTLIST = 48  # policies of each part: neighbours on its front, and the best at four prices
_RANKING_SECONDS, _RANKING_TIMES = 8, (2, 16)  # × the search's replications: up to a quarter of its noise
_ATTEMPTS, _CALIBRATIONS = 3, 5  # more seldom change the policy
_MOST_GROWTH = 4  # × the replications, while a verdict is in doubt: that halves the interval
_GLANCE, _GLANCE_RISK = 0.25, 0.01  # shares of a verdict's replications and of its first risk, to settle a clear case
_SPARE_RUNGS = 2  # beyond the first policy that lost nothing, which may have been lucky
_ORDERS_PER_LINK = 10  # that SimPy serves in the time that it takes to set one up
_ORDERS_IN_SIMPY, _MOST_IN_SIMPY = 100_000, 5  # under a second


@dataclass(frozen=True)
class Answer:
    policy: Ints
    how: Sampling
    replicated: Replicated
    feasible: bool
    proven: bool = False


class Confirmation:
    """`seconds` is the work to spend on each set of draws. `risks` are the `looks()` of one question."""

    def __init__(self, problem: Problem, searched: Sampling, seconds: float = SECONDS) -> None:
        self._problem, self._network, self._seconds = problem, problem.network, seconds
        self._searched = replace(searched, engine="compiled")
        self._blocks = 0
        affordable = affordable_replications(self._network, seconds, _FEWEST, _MOST)
        self._affordable = max(affordable, len(searched.replications))

    def keep_apart(self) -> None:
        """For a second search of the same question, which must not choose on draws that judge its answer."""
        self._blocks += _BLOCKS_APART

    def fresh(self, count: int) -> Sampling:
        if not self._network.is_random:
            return self._searched
        self._blocks += 1
        start = UNSTORED + self._blocks * _BLOCK
        return replace(self._searched, replications=range(start, start + count))

    def _replicate(self, policy: Ints, how: Sampling) -> Replicated:
        return replicate(self._network, policy, how, self._problem.workers)

    def _counts(self, replicated: Replicated) -> tuple[Floats, Floats]:
        return replicated.service(self._problem.goal.metric, bool(self._problem.goal.sites))

    def service(self, replicated: Replicated) -> Floats:
        """In each group."""
        return ratio_of_sums(*self._counts(replicated))[0]

    def _pilot(self, archives: Sequence[Archive], picks: Ints, targets: Floats) -> tuple[Floats, Floats, int]:
        """How much the archives flatter these picks, the margin to keep, and how many replications that takes."""
        how = self.fresh(
            int(np.clip(self._affordable // _PILOT_SHARE, fewest(self._network, _PILOT_RANGE[0]), _PILOT_RANGE[1]))
        )
        service, values = ratio_of_sums(*self._counts(self._replicate(self._problem.policy(archives, picks), how)))
        spread = values.std(axis=0, ddof=1)
        wanted_error = max(_WANTED_ERROR * (1 - targets.max()), _LEAST_ERROR)
        needed = int(max((spread.max() / wanted_error) ** 2, _USUAL, len(self._searched.replications)))
        count = min(needed, self._affordable)
        return outcome(archives, picks, len(targets))[1] - service, _MARGIN * spread / np.sqrt(count), count

    def corrected(self, archives: Sequence[Archive], picks: Ints, targets: Floats) -> Floats:
        """What a search should aim for on its own draws, to meet `targets` on new ones."""
        flattery, margin, _ = self._pilot(archives, picks, targets)
        return np.minimum(targets + margin + flattery, 1)

    def answer(self, archives: Sequence[Archive], targets: Floats, effort: Effort, risks: Iterator[float]) -> Answer:
        choice = combine(archives, targets, effort)
        if not self._network.is_random:
            answer = self.verdict(self._problem.policy(archives, choice.picks), targets, risks)
            return replace(answer, proven=choice.proven and answer.feasible)
        return self._settled(*self._shortlisted(archives, choice.picks, targets), targets, risks)

    def adopted(
        self, other: "Confirmation", archives: Sequence[Archive], targets: Floats, risks: Iterator[float], also: Service
    ) -> Answer:
        """From the `other` horizon's search: the cheapest on that one that meets the targets here, and by `also`."""
        ranked = other._shortlisted(archives, combine(archives, targets, Effort.GOOD).picks, targets)[0]
        _, margin, count = self._pilot(ranked, combine(ranked, targets, Effort.PRICES).picks, targets)
        return self._settled(ranked, margin, count, targets, risks, also)

    def _shortlisted(
        self, archives: Sequence[Archive], picks: Ints, targets: Floats
    ) -> tuple[list[Archive], Floats, int]:
        flattery, margin, count = self._pilot(archives, picks, targets)
        aims = np.minimum(targets + margin + flattery, 1)
        return self._ranked(shortlist(archives, aims, _SHORTLIST), count), margin, count

    def _settled(
        self,
        ranked: list[Archive],
        margin: Floats,
        count: int,
        targets: Floats,
        risks: Iterator[float],
        also: Service | None = None,
    ) -> Answer:
        checking = self.fresh(count)
        tried: list[Ints] = []
        for attempt in range(_ATTEMPTS + 1):
            if attempt < _ATTEMPTS:
                policy = self._calibrated(ranked, targets, margin * 2**attempt + attempt * _LEAST_RAISE, checking, also)
            else:
                policy = self._closest(policy, targets, checking)
            if not any((policy == earlier).all() for earlier in tried):
                tried.append(policy)
                answer = self.verdict(policy, targets, risks, count)
                if answer.feasible:
                    break
        return answer

    def _ranked(self, shortlists: list[Archive], count: int) -> list[Archive]:
        affordable = (
            _RANKING_SECONDS
            * (self._seconds / SECONDS) ** 1.5
            / (_SHORTLIST * policy_seconds(self._network, "compiled"))
        )
        least, most = (times * len(self._searched.replications) for times in _RANKING_TIMES)
        how = self.fresh(int(min(count, np.clip(affordable, least, most))))
        if len(shortlists) < len(self._network.parts):
            return [self._problem.simulate_whole(shortlists[0].policies, how, once=True)]
        return self._problem.simulate_parts([archive.policies for archive in shortlists], how, once=True)

    def _calibrated(
        self, ranked: list[Archive], targets: Floats, margin: Floats, how: Sampling, also: Service | None
    ) -> Ints:
        """The cheapest combination that keeps most of the margin on the draws `how`, or else the closest."""
        tried: dict[bytes, tuple[float, float, Ints]] = {}
        flattery = np.zeros_like(targets)
        for _ in range(_CALIBRATIONS):
            picks = combine(ranked, np.minimum(targets + margin + flattery, 1), Effort.GOOD).picks
            policy = self._problem.policy(ranked, picks)
            if policy.tobytes() in tried:
                break
            cost, promised = outcome(ranked, picks, len(targets))
            service = self.service(self._replicate(policy, how))
            if also:  # it needs no margin, as no verdict rests on it
                service = np.minimum(service, also(policy) + margin)
            shortfall = float(np.maximum(np.minimum(targets + _MARGIN_KEPT * margin, 1) - service, 0).sum())
            tried[policy.tobytes()] = shortfall, cost, policy
            if not shortfall and (promised - service - flattery > -margin / 2).all():
                break
            flattery = promised - service
        return min(tried.values(), key=lambda entry: entry[:2])[2]

    def _closest(self, policy: Ints, targets: Floats, how: Sampling) -> Ints:
        """A search cannot tell apart the policies that lose nothing on its draws, so safer ones are tried."""
        ladder = self._problem.safer(policy)
        measured = self._problem.outcomes(ladder, how)
        shortfall = np.maximum(targets - ratio(measured.good, measured.total), 0).sum(axis=1)
        best = np.flatnonzero(shortfall <= shortfall.min() + ROUNDING)
        spare = 0 if shortfall.min() > ROUNDING else _SPARE_RUNGS
        return np.asarray(ladder[best[min(spare, len(best) - 1)]])

    def verdict(self, policy: Ints, targets: Floats, risks: Iterator[float], count: int | None = None) -> Answer:
        """On draws that have chosen nothing. A clear case ends early, and a doubtful one gets more of them."""
        draws = self.fresh(_MOST_GROWTH * (count := count or self._affordable))
        if not self._network.is_random:
            replicated = self._replicate(policy, draws)
            return Answer(policy, draws, replicated, bool((self.service(replicated) >= targets - ROUNDING).all()))
        glance, risk = max(int(_GLANCE * count), _FEWEST, len(self._searched.replications)), next(risks)
        stages = [(glance, _GLANCE_RISK * risk)] if glance < count and targets.any() else []
        stages.append((count, risk - sum(own for _, own in stages)))
        pieces: list[Replicated] = []
        while True:
            size, risk = stages.pop(0) if stages else (2 * sum(map(len, pieces)), next(risks))
            more = replace(draws, replications=draws.replications[sum(map(len, pieces)) : size])
            pieces.append(self._replicate(policy, more))
            good, total = self._counts(replicated := joined(pieces))
            idle = ~total.any(axis=0) & total.any()  # a stand-by site that was never asked
            feasible = bool(((least_service(good, total, risk) >= targets) | idle).all())
            service, values = ratio_of_sums(good, total)
            is_short = (service + (half_width(values, risk) if stages else 0) <= targets).any()
            if feasible or is_short or size >= len(draws.replications):
                return Answer(policy, replace(draws, replications=draws.replications[:size]), replicated, feasible)

    def replayed(self, answer: Answer) -> Answer:
        """SimPy runs the first replications again, and must agree with the compiled engine."""
        count = int(
            np.clip(
                _ORDERS_IN_SIMPY / (expected_orders(self._network) + _ORDERS_PER_LINK * len(self._network.links)),
                1,
                _MOST_IN_SIMPY,
            )
        )
        again = self._replicate(answer.policy, Sampling("simpy", answer.how.seed, answer.how.replications[:count]))
        if not np.allclose(again.figures, answer.replicated.figures[: len(again)], rtol=1e-9, atol=1e-9):
            raise RuntimeError("SimPy and the compiled engine disagree on this policy. Please report the scenario.")
        return answer if self._network.is_random else replace(answer, replicated=again)
