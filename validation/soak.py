"""`make soak`: 200 jobs on two workers while their processes, the API and Redis are killed.

Where it is allowed, each worker has a host of its own, and one is cut off from time to time.
"""

import random
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from lifegof_core.analyses import ANALYSES
from validation.harness import Cluster, Process, until
from validation.hosts import Hosts

JOBS, IN_FLIGHT, RECOVERY, LONGEST = 200, 8, 30, 1800
_CUT, _CYCLE = 15, 45  # seconds for which a host is cut off, in every so many


def _request(number: int) -> tuple[str, dict[str, Any]]:
    rng = random.Random(number)

    def sample() -> dict[str, Any]:
        times = [rng.weibullvariate(100, 2) for _ in range(60)]
        return {"failures": times[:40], "suspensions": times[40:]}

    kinds: list[tuple[str, dict[str, Any]]] = [
        ("tests", {"sample": sample(), "replicates": 100_000}),
        ("assessments", {"sample": sample()}),
        ("fleets", {"samples": {str(i): sample() for i in range(60)}}),
        ("power-studies", {"alternatives": ["lognormal"], "n": [100], "replications": 100_000}),
    ]
    name, body = kinds[number % len(kinds)]
    return name, body | {"seed": number}


def _strike(rng: random.Random, parts: dict[str, list[Process]]) -> str:
    kind = rng.choice(["child", "child", "worker", "worker", "api", "redis"])
    target = rng.choice(parts["worker" if kind == "child" else kind])
    if kind != "child":
        target.kill()
        target.start()
    elif children := target.descendants():
        with suppress(psutil.NoSuchProcess):
            rng.choice(children).kill()
    return kind


def soak(cluster: Cluster, hosts: Hosts) -> int:
    client, rng = cluster.client, random.Random(0)
    parts = {
        "redis": [cluster.server],
        "api": [cluster.api()],
        "worker": [cluster.run(hosts.worker(number)) for number in range(2)],
    }
    client.wait_ready(2)

    def submit(number: int) -> str:
        name, body = _request(number)
        headers = {"Idempotency-Key": str(number)}
        return str(
            until(
                lambda: client.post(f"/v1/{name}/jobs", json=body, headers=headers).json().get("id")
            )
        )

    ids: list[str] = []
    moved: dict[str, tuple[object, float]] = {}  # each open job's state, and since when
    kills: Counter[str] = Counter()
    start = strike_at = time.monotonic()
    stall, retries = 0.0, 0
    while (moved or len(ids) < JOBS) and time.monotonic() < start + LONGEST:
        while len(moved) < IN_FLIGHT and len(ids) < JOBS:
            ids.append(submit(len(ids)))
            moved[ids[-1]] = None, time.monotonic()
        hosts.connect(0, (time.monotonic() - start) % _CYCLE < _CYCLE - _CUT)
        if time.monotonic() > strike_at:
            kills[_strike(rng, parts)] += 1
            strike_at = time.monotonic() + rng.uniform(2, 6)
        for job_id, (before, since) in list(moved.items()):
            job = client.job(job_id)
            stall = max(stall, time.monotonic() - since)
            if job["finished_at"]:
                del moved[job_id]
                retries += job["retries"]
            elif job["chunks_done"] != before:
                moved[job_id] = job["chunks_done"], time.monotonic()
        time.sleep(0.2)

    hosts.connect(0, True)
    client.wait_ready(2)
    lost = wrong = 0
    for number, job_id in enumerate(ids):
        name, body = _request(number)
        if client.job(job_id)["status"] != "succeeded":
            lost += 1
        else:
            wrong += client.result(job_id) != ANALYSES[name].run(body).model_dump(mode="json")
    stored = len(client.get("/v1/jobs", params={"limit": 1000}).json()["jobs"])
    print(f"{len(ids)} jobs submitted, {stored} stored, {lost} lost or failed, {wrong} wrong")
    print(f"{kills.total()} kills {dict(kills)}; {retries} steps were run again")
    print(f"a worker's host was cut off {hosts.cuts} times, and both workers are back")
    print(f"longest time that any job stood still: {stall:.1f} s (limit {RECOVERY} s)")
    return int(bool(lost or wrong) or stored != JOBS or stall > RECOVERY)


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        Hosts(workers=2) as network,
        Cluster(Path(folder), network.server) as running,
    ):
        sys.exit(soak(running, network))
