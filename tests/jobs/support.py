from functools import cache

from lifegof_core.analyses import ANALYSES
from lifegof_core.work import Run, pack
from tests.support import lifetimes, observed
from validation.harness import until

LONG = {"sample": observed("multiple", lifetimes(200)), "replicates": 150_000}
ENDLESS = {"sample": observed("multiple", lifetimes(2000)), "replicates": 10**6}


@cache
def undisturbed():
    """The result of the long job, and the number of its chunks."""
    analysis = ANALYSES["tests"]
    chunks = Run(analysis.plan(analysis.parse(LONG)).steps).chunks
    return analysis.run(LONG).model_dump(mode="json"), len(pack([chunk.cost for chunk in chunks]))


def halfway(client, body=LONG):
    """A job that has stored some chunks and has more to do."""
    job = client.submit("tests", body)
    until(lambda: client.job(job)["chunks_done"])
    assert client.job(job)["status"] == "running"
    return job


def assert_undisturbed(client, job):
    assert (client.result(job), client.job(job)["chunks_done"]) == undisturbed()
