"""Limits hold when the estimate is wrong."""

import json
import socket

import numpy as np
import psutil
import pytest

from validation.harness import Cluster, until

BUDGET = 0.6


def underpriced(alpha):
    """Two misfits among many, whose p-values are refined far beyond what was estimated."""
    rng = np.random.default_rng(0)
    samples = {str(i): {"failures": rng.weibull(2, 20).tolist()} for i in range(20)}
    for name in "odd", "odder":
        samples[name] = {"failures": rng.lognormal(0, 1, 1500).tolist(), "suspensions": [0.5]}
    return {"samples": samples, "alpha": alpha}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    limits = {"direct_budget_seconds": BUDGET, "max_job_seconds": BUDGET}
    with Cluster(tmp_path_factory.mktemp("clock"), **limits) as cluster:
        cluster.api()
        cluster.worker()
        cluster.client.wait_ready()
        yield cluster


def test_a_direct_request_that_overruns_is_stopped(cluster):
    problem = cluster.client.post("/v1/fleets", json=underpriced(1e-6)).json()
    assert (problem["code"], problem["job_route"]) == ("too_expensive", "/v1/fleets/jobs")
    assert problem["estimated_seconds"] < BUDGET
    assert "was stopped" in problem["detail"]


def test_a_job_that_overruns_fails_with_the_reason(cluster):
    job = cluster.client.finished(cluster.client.submit("fleets", underpriced(1e-6)))
    assert (job["status"], job["error"]["code"]) == ("failed", "too_much_work")
    assert "was stopped" in job["error"]["message"]


def test_work_stops_when_its_client_has_gone(tmp_path):
    """The request would take hours, and holds the only place."""
    limits = {"direct_budget_seconds": 10**6, "max_direct_requests": 1}
    sample = {"failures": np.arange(1.0, 200_001).tolist(), "suspensions": [9]}
    body = json.dumps({"sample": sample, "replicates": 10**6}).encode()
    small = {"sample": {"failures": [1, 2, 4]}}
    with Cluster(tmp_path, **limits) as cluster:
        api = psutil.Process(cluster.api().popen.pid)
        idle = api.cpu_times().user
        with socket.create_connection(("127.0.0.1", cluster.port)) as line:
            head = f"POST /v1/tests HTTP/1.1\r\nHost: x\r\nContent-Length: {len(body)}\r\n\r\n"
            line.sendall(head.encode() + body)
            until(lambda: api.cpu_times().user > idle + 1)
            assert cluster.client.post("/v1/fits", json=small).status_code == 429
        assert until(lambda: cluster.client.post("/v1/fits", json=small).status_code == 200)
