"""Plays one evaluation through in the order of src/space/schedule.rs, on a rank whose neighbours do just as it does.

A rank's messages take the wire one after another, and that time can pass during work. Unless the network says
otherwise, the processor pays the whole latency of every message, so none of that is hidden.
"""

import bisect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from scaling_runs.traffic import Pass, Round

CARRY_SHARES = (0.06, 0.12)
SWEEP_SHARES = (0.42, 0.40)
"""By `perf`, these parts of a pass find the outgoing carries and sweep: for the field, then for its fluxes."""
SLICES = 32
"""The other streams look for their messages this often in the sweep of a group. The solver looks after 2048 points."""

Task = Iterator[bool]
"""It yields whether it has worked since it last did."""


@dataclass(frozen=True)
class Network:
    latency: float
    bandwidth: float
    """Bytes a second, for each rank."""
    latency_is_on_the_wire: bool = False
    """The latency is a delay, during which the processor is free."""

    def __str__(self) -> str:
        kind = "of delay" if self.latency_is_on_the_wire else "a message"
        return f"{1e6 * self.latency:g} µs {kind}, {self.bandwidth / 1e9:g} GB/s a rank"

    def seconds(self, traffic: Round) -> float:
        """The time of the traffic if nothing overlaps."""
        return traffic.messages * self.latency + traffic.size / self.bandwidth


@dataclass
class Rank:
    network: Network
    running: list[int]
    """The streams of each axis that have not ended."""
    begun: set[int] = field(default_factory=set)
    clock: float = 0
    arrivals: list[float] = field(default_factory=lambda: [0.0])
    asked: int = 0
    ended: int = 0

    def stream(self, axis: int, lines: Pass, groups: int, seconds: float) -> Task:
        """Each of its `groups` takes so many `seconds` of work."""
        for _ in range(groups):
            for stage, rounds in enumerate(lines.scans):
                yield from self.exchange(rounds[:1])
                self.clock += CARRY_SHARES[stage] * seconds
                yield from self.exchange(rounds[1:])
                if stage == 0:
                    yield from until(lambda: self.begun >= set(range(axis)))
                    self.begun.add(axis)
                else:
                    yield from until(lambda: not any(self.running[:axis]))
                yield from self.sweep(
                    SWEEP_SHARES[stage] * seconds, min(SLICES, lines.points // lines.groups // 2048 + 1)
                )
        self.running[axis] -= 1
        yield True

    def exchange(self, rounds: list[Round]) -> Task:
        delay = self.network.latency if self.network.latency_is_on_the_wire else 0
        for traffic in rounds:
            self.clock += traffic.messages * (self.network.latency - delay)
            arrival = max(self.clock + delay, self.arrivals[-1]) + traffic.size / self.network.bandwidth
            self.arrivals.append(arrival)
            yield True
            while self.clock < arrival:
                yield False

    def sweep(self, seconds: float, slices: int) -> Task:
        turn, self.asked = self.asked, self.asked + 1
        yield from until(lambda: self.ended == turn)
        for _ in range(slices):
            self.clock += seconds / slices
            yield True
        self.ended += 1
        yield True


def until(holds: Callable[[], bool]) -> Task:
    while not holds():
        yield False


def seconds(evaluation: list[Pass], seconds_per_point: float, network: Network) -> float:
    """The time of one evaluation, if one pass takes `seconds_per_point`."""
    rank = Rank(network, [2 if lines.scans[0] and lines.groups > 1 else 1 for lines in evaluation])
    tasks = [
        rank.stream(
            axis, lines, len(range(first, lines.groups, streams)), seconds_per_point * lines.points / lines.groups
        )
        for axis, (lines, streams) in enumerate(zip(evaluation, rank.running, strict=True))
        for first in range(streams)
    ]
    while tasks:
        before = rank.clock
        states = [next(task, None) for task in tasks]
        tasks = [task for task, state in zip(tasks, states, strict=True) if state is not None]
        if rank.clock == before and all(state is False for state in states):
            rank.clock = rank.arrivals[bisect.bisect_right(rank.arrivals, rank.clock)]
    return rank.clock
