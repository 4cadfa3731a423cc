"""The two routes of every analysis."""

import asyncio
import threading
from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Header, Request, Response
from starlette.requests import ClientDisconnect

from lifegof_core.analyses import ANALYSES
from lifegof_core.analyses.base import Analysis
from lifegof_core.errors import InputError
from lifegof_service.admission import require_job, run_direct
from lifegof_service.http import contract, intake
from lifegof_service.http.state import state_of
from lifegof_service.views.formats import MEDIA_TYPES, View
from lifegof_worker.broker import Broker
from lifegof_worker.records import Job, Submission

router = APIRouter(prefix="/v1")

_INERT = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"


def view_of(request: Request, analysis: str) -> View:
    query = request.query_params
    return View.choose(
        analysis, request.headers.get("accept", ""), query.get("format"), query.get("plot")
    )


def respond(view: View, content: bytes) -> Response:
    headers = {"Vary": "Accept"}
    if view.format != "json":
        # The name is ours: a client's file name never reaches a header.
        headers["Content-Disposition"] = f'inline; filename="{view.analysis}.{view.format}"'
        headers["Content-Security-Policy"] = _INERT
    return Response(content, headers=headers, media_type=MEDIA_TYPES[view.format])


async def _notice_leaving(request: Request, gone: threading.Event) -> None:
    """Once the body is read, the only message left is that the client has gone."""
    if (await request.receive())["type"] == "http.disconnect":
        gone.set()


def _add_routes(analysis: Analysis[Any, Any]) -> None:
    name = analysis.name

    async def direct(request: Request) -> Response:
        state, view = state_of(request), view_of(request, name)
        body = await intake.read_body(request, state.settings.max_body_bytes)

        gone = threading.Event()

        def compute() -> bytes:
            admitted = intake.take(analysis, request, body, state.settings)
            return view.render(run_direct(admitted, state.settings, gone.is_set))

        watch = asyncio.create_task(_notice_leaving(request, gone))
        try:
            return respond(view, await state.direct.run(compute))
        except InputError:
            if gone.is_set():
                raise ClientDisconnect from None
            raise
        finally:
            watch.cancel()

    async def submit(
        request: Request,
        response: Response,
        idempotency_key: Annotated[
            str | None,
            Header(
                min_length=1,
                max_length=255,
                description="A retry with the same key and body gets the same job.",
            ),
        ] = None,
    ) -> Job:
        state = state_of(request)
        body = await intake.read_body(request, state.settings.max_body_bytes)
        admitted = await state.submissions.run(
            lambda: intake.take(analysis, request, body, state.settings)
        )
        require_job(admitted.plan, state.settings)
        file = admitted.file and admitted.file.model_dump()
        given = (
            name,
            admitted.document,
            admitted.plan.cost,
            request.state.owner,
            file,
            idempotency_key,
        )
        submission = await state.submissions.run(lambda: Submission.of(*given))
        job = await state.queue(lambda broker: broker.store.submit(submission))
        # The job is stored, so it is accepted: if this message is lost, a reconciler sends one.
        with suppress(TimeoutError, InputError):
            await state.queue(Broker.wake)
        request.state.job_id = job.id
        response.headers["Location"] = f"/v1/jobs/{job.id}"
        return job

    router.add_api_route(f"/{name}", direct, methods=["POST"], **contract.direct_route(analysis))
    router.add_api_route(f"/{name}/jobs", submit, methods=["POST"], **contract.job_route(analysis))


for _analysis in ANALYSES.values():
    _add_routes(_analysis)
