"""The API under the largest bodies that it accepts, with its memory capped."""

import gzip
import json
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from benchmarks.timing import peak_megabytes, report
from validation.harness import Cluster

_CAP = 10**9


def _loads() -> Iterator[tuple[str, str, bytes, int]]:
    """What it is, its route, its body, and how many are sent at once."""
    keys = {f"k{i}": 0 for i in range(10**6)}
    yield "a million unknown keys", "tests", json.dumps(keys, separators=(",", ":")).encode(), 1
    yield "forty bodies of 30 MB", "tests", b'{"x": "' + b"x" * 30_000_000 + b'"}', 40
    rows = [{"time": 2 + i / 1000, "entry": 1} for i in range(999_000)]
    objects = {"sample": {"failures": [3, 50, 70, 400], "suspensions": rows}}
    yield "a million objects, twice", "fits/jobs", json.dumps(objects).encode(), 2
    rows = [{"time": 2 + i / 1000} for i in range(800_000)]
    objects = {"sample": {"failures": [3, 50, 70, 400], "suspensions": rows}}
    listed = json.dumps(objects | {"survivors": rows, "horizons": [1]}, separators=(",", ":"))
    yield "800,000 survivors, listed twice", "forecasts/jobs", listed.encode(), 1
    yield "16 million arrays", "tests", b"[" + b"[[[[[[[[]]]]]]]]," * 1_950_000 + b"0]", 1
    yield "ten million strings", "tests", b"[" * 33 + b'"a"' * 11_000_000, 1
    table = "hours,status,entry\n"
    table += "".join(f"{2 + i / 1000},{'FS'[i % 2]},1\n" for i in range(999_000))
    yield "a million rows of CSV with entry ages", "forecasts/jobs?horizons=1", table.encode(), 1
    table = "hours" + "".join(f",note{i}" for i in range(19)) + "\n"
    table += "".join(f"{1 + i % 977}.5{',ab' * 19}\n" for i in range(999_000))
    yield "twenty million cells, gzipped", "fits/jobs", gzip.compress(table.encode(), 1), 1
    table = "time,status\n" + "".join(f"{1 + i / 1000},{'FS'[i % 2]}\n" for i in range(999_000))
    yield "a million rows of CSV, twice", "assessments", table.encode(), 2


def _measure(cluster: Cluster, route: str, body: bytes, copies: int) -> tuple[float, Counter[int]]:
    """The slowest answer of /healthz meanwhile, and the statuses."""
    client, slowest = cluster.client, 0.0
    with ThreadPoolExecutor(copies) as pool:
        sent = [pool.submit(client.post, f"/v1/{route}", content=body) for _ in range(copies)]
        while not all(each.done() for each in sent):
            start = time.perf_counter()
            client.get("/healthz").raise_for_status()
            slowest = max(slowest, time.perf_counter() - start)
            time.sleep(0.05)
    return slowest, Counter(each.result().status_code for each in sent)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        api = psutil.Process(cluster.api().popen.pid)
        # The limit counts what is reserved and never touched too, such as the threads' stacks.
        untouched = api.memory_info().data - api.memory_info().rss
        api.rlimit(psutil.RLIMIT_DATA, (_CAP + untouched,) * 2)
        for work, route, body, copies in _loads():
            slowest, statuses = _measure(cluster, route, body, copies)
            peak = peak_megabytes(api.pid)
            failed = any(status >= 500 for status in statuses)
            report(
                f"{work}, peak so far",
                peak,
                "MB",
                most=0 if failed else 1000,
                note=str(dict(statuses)),
            )
            report(f"{work}, slowest /healthz", slowest, "s", most=1)
