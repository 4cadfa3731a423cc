"""Runs the cells of a study on every core, and prints Markdown tables."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

S = TypeVar("S")
T = TypeVar("T")


def in_parallel(work: Callable[[S], T], cells: Sequence[S]) -> list[T]:
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        done = pool.map(work, cells)
        return list(track(done, "", len(cells), console=Console(stderr=True), transient=True))


def print_table(headers: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    for row in headers, ["---"] * len(headers), *rows:
        print("| " + " | ".join(map(str, row)) + " |")
    print()
