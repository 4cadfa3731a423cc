"""Plan, chunk, merge: how an analysis describes its work to whoever runs it.

An analysis is a generator. It yields a round of independent chunks, is sent their outputs,
and yields another round or returns its result. It must be deterministic: a worker finds
chunk i of round r by replaying the generator on the stored outputs of earlier rounds, so
nothing but raw arrays ever crosses a process boundary.
"""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from lifegof_core.arrays import Array
from lifegof_core.clock import checkpoint
from lifegof_core.errors import InputError

T = TypeVar("T")

CHUNK_SECONDS = 0.5


@dataclass(frozen=True)
class Chunk:
    cost: float  # estimated seconds of one core
    compute: Callable[[], Array]

    def run(self) -> Array:
        checkpoint()
        with quiet():
            return self.compute()


Steps: TypeAlias = Generator[list[Chunk], list[Array], T]


@dataclass(frozen=True)
class Plan(Generic[T]):
    """A checked request: its estimated cost, and its steps, none of which has run yet."""

    cost: float
    steps: Steps[T]


def quiet() -> np.errstate:
    """Overflow is routine in a batch of replicates. Outputs are checked instead."""
    return np.errstate(all="ignore")


class Run(Generic[T]):
    """Steps in progress: `chunks` is the open round, or None once `result` is ready."""

    result: T

    def __init__(self, steps: Steps[T]):
        self._steps = steps
        self.chunks: list[Chunk] | None = None
        self.advance(None)

    def advance(self, outputs: Any) -> None:
        checkpoint()
        try:
            with quiet():
                self.chunks = self._steps.send(outputs)
        except StopIteration as stop:
            self.chunks, self.result = None, stop.value


def execute(plan: Plan[T], progress: Callable[[float], None] | None = None) -> T:
    """Run a plan in this process; `progress` is told the cost of each finished chunk."""
    run = Run(plan.steps)
    while run.chunks is not None:
        outputs = []
        for chunk in run.chunks:
            outputs.append(chunk.run())
            if progress:
                progress(chunk.cost)
        run.advance(outputs)
    return run.result


def gather(parts: Sequence[Steps[T]]) -> Steps[list[T]]:
    """Run several steps side by side, so that their chunks share rounds."""
    runs = [Run(part) for part in parts]
    while pending := [(run, run.chunks) for run in runs if run.chunks is not None]:
        outputs = iter((yield [chunk for _, chunks in pending for chunk in chunks]))
        for run, chunks in pending:
            run.advance(list(islice(outputs, len(chunks))))
    return [run.result for run in runs]


def attempt(steps: Steps[T]) -> Steps[T | InputError]:
    """Steps whose refusal is a value, so that it does not end the work around them."""
    try:
        return (yield from steps)
    except InputError as error:
        return error


def later(compute: Callable[[], T]) -> Steps[T]:
    """Steps with no chunks: all their work is done in the merge."""
    yield from ()
    return compute()


def part(planner: Callable[[], Plan[T]]) -> Plan[T | InputError]:
    """A part of a plan whose refusal, early or late, leaves the other parts standing."""
    try:
        found = planner()
    except InputError as error:
        refusal = error
        return Plan(0.0, later(lambda: refusal))
    return Plan(found.cost, attempt(found.steps))


def pack(costs: Sequence[float]) -> list[range]:
    """Group neighbours into runs of about one chunk's time."""
    groups, start, cost = [], 0, 0.0
    for index, each in enumerate(costs):
        if index > start and cost + each > CHUNK_SECONDS:
            groups.append(range(start, index))
            start, cost = index, 0.0
        cost += each
    return [*groups, range(start, len(costs))]
