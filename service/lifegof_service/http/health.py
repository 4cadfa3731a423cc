"""Liveness, readiness and metrics."""

from contextlib import suppress

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel
from redis import RedisError

from lifegof_core.errors import InputError
from lifegof_service.http import metrics
from lifegof_service.http.problems import documented
from lifegof_service.http.state import state_of
from lifegof_worker.broker import Broker
from lifegof_worker.outages import cause, require_disk

router = APIRouter(tags=["service"])

_AWAY = RedisError, TimeoutError, InputError


class Health(BaseModel):
    status: str


class Readiness(Health):
    workers: int


def _workers(broker: Broker) -> list[str]:
    require_disk()
    broker.store.probe()
    return broker.store.workers()


@router.get("/healthz")
async def healthz() -> Health:
    """The API is up, and so are the direct routes."""
    return Health(status="ok")


@router.get("/readyz", responses=documented(503))
async def readyz(request: Request) -> Readiness:
    """Jobs can run too. If not, `missing` names `redis` or `worker`."""
    try:
        workers = await state_of(request).queue(_workers)
    except _AWAY as error:
        raise InputError("not_ready", cause(error), missing=["redis"]) from None
    if not workers:
        raise InputError("not_ready", "No worker is running.", missing=["worker"])
    return Readiness(status="ready", workers=len(workers))


@router.get(
    "/metrics",
    response_class=Response,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}} | documented(401),
)
async def get_metrics(request: Request) -> Response:
    """Prometheus metrics: this process's requests, and the jobs of all workers."""
    totals = None
    with suppress(*_AWAY):
        totals = await state_of(request).queue(lambda broker: broker.store.totals())
    return Response(metrics.exposition(totals), media_type="text/plain; version=0.0.4")
