"""Each fault strikes in the middle of a job, and the result must be the undisturbed one."""

import signal
import sys
from pathlib import Path

import pytest

from lifegof_service.http.examples import EXAMPLES
from lifegof_worker.broker import QUEUE
from lifegof_worker.records import Submission
from lifegof_worker.settings import JobSettings
from lifegof_worker.store import JobStore
from tests.jobs.support import LONG, assert_undisturbed, halfway, undisturbed
from validation.harness import Cluster, until


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("faults"), lease_seconds=2) as cluster:
        yield cluster, cluster.api(), cluster.worker(2)


@pytest.fixture
def cluster(running):
    running[0].client.wait_ready()
    return running[0]


def test_a_killed_child(cluster, running):
    job = halfway(cluster.client)
    for child in running[2].descendants():
        child.kill()
    assert_undisturbed(cluster.client, job)
    assert 1 <= cluster.client.job(job)["retries"] <= 2


def test_a_killed_worker_is_replaced_by_a_smaller_one(cluster, running):
    job, worker = halfway(cluster.client), running[2]
    worker.close()
    stored = cluster.redis.hgetall(f"lifegof:job:{job}:outputs")
    runs = cluster.redis.info("commandstats")["cmdstat_hsetnx"]["calls"]
    single = cluster.worker(1)
    assert_undisturbed(cluster.client, job)
    # Claiming a step calls HSETNX once and so does storing a chunk; the merge is one more claim.
    calls = cluster.redis.info("commandstats")["cmdstat_hsetnx"]["calls"] - runs
    assert calls == 2 * (undisturbed()[1] - len(stored)) + 1
    single.close()
    worker.start()


def test_a_killed_api(cluster, running):
    job = halfway(cluster.client)
    running[1].kill()
    running[1].start()
    assert_undisturbed(cluster.client, job)


def assert_degraded(client):
    assert client.post("/v1/tests", json=EXAMPLES["tests"]).status_code == 200
    for answer in client.post("/v1/tests/jobs", json=EXAMPLES["tests"]), client.get("/v1/jobs/any"):
        assert (answer.status_code, "retry-after" in answer.headers) == (503, True)
    assert client.get("/readyz").json()["missing"] == ["redis"]
    assert "lifegof_redis_up 0" in client.get("/metrics").text


def test_a_restarted_redis(cluster):
    job = halfway(cluster.client)
    cluster.server.kill()
    assert_degraded(cluster.client)
    cluster.server.start()
    assert_undisturbed(cluster.client, job)


def test_a_frozen_redis(cluster):
    job = halfway(cluster.client)
    cluster.server.popen.send_signal(signal.SIGSTOP)
    try:
        assert_degraded(cluster.client)
    finally:
        cluster.server.popen.send_signal(signal.SIGCONT)
    assert_undisturbed(cluster.client, job)


def test_lost_messages(cluster, running):
    job, worker = halfway(cluster.client), running[2]
    worker.popen.terminate()
    worker.popen.wait()
    cluster.client.submit("statistics", EXAMPLES["statistics"])  # so that a message is waiting
    assert cluster.redis.delete(QUEUE)
    assert cluster.client.job(job)["status"] == "running"
    worker.start()
    assert_undisturbed(cluster.client, job)


def test_duplicated_messages(cluster):
    job = halfway(cluster.client)
    message = until(lambda: cluster.redis.lindex(QUEUE, 0))
    cluster.redis.lpush(QUEUE, *[message] * 30)
    assert_undisturbed(cluster.client, job)
    assert b"application/json" in message


def test_a_chunk_that_finishes_twice_counts_once(cluster, running):
    job, children = halfway(cluster.client), running[2].descendants()
    children[0].suspend()
    until(lambda: cluster.client.job(job)["retries"] or cluster.client.job(job)["finished_at"])
    children[0].resume()
    assert_undisturbed(cluster.client, job)


@pytest.mark.parametrize("victim", ["child", "node"])
def test_a_chunk_that_always_kills_fails_only_its_own_job(tmp_path, victim):
    with Cluster(tmp_path, lease_seconds=1, max_attempts=3) as cluster:
        cluster.api()
        store, client = JobStore(JobSettings(redis_url=cluster.url)), cluster.client
        innocent = client.submit("tests", LONG)
        poison = store.submit(Submission.of("poison", EXAMPLES["tests"], 0.1, "anonymous")).id
        worker = cluster.run(
            [sys.executable, str(Path(__file__).with_name("poisoned_worker.py")), victim]
        )

        def ended():
            if worker.popen.poll() is not None:
                worker.start()
            return client.job(poison)["error"]

        assert until(ended)["code"] == "worker_lost"
        assert client.get(f"/v1/jobs/{poison}/result").json()["code"] == "job_failed"
        assert_undisturbed(client, innocent)
