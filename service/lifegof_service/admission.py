"""The limits on a request. Each is checked before the memory or the time it guards is spent."""

import json
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lifegof_core.analyses.assessments import ASSESSMENTS
from lifegof_core.analyses.base import Analysis, FileReading
from lifegof_core.analyses.fleets import FLEETS
from lifegof_core.errors import InputError
from lifegof_core.work import Plan
from lifegof_service.files.query import Pairs, split
from lifegof_service.files.reader import read_file
from lifegof_service.files.table import quoted, too_many_rows
from lifegof_service.settings import Settings

_STRINGS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NESTING = np.zeros(256, dtype=np.int8)
_NESTING[list(b"[{")], _NESTING[list(b"]}")] = 1, -1


@dataclass(frozen=True)
class Admitted:
    analysis: Analysis[Any, Any]
    document: Any  # the request as JSON, also when it came as a file
    plan: Plan[Any]
    file: FileReading | None = None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):  # JSON parsers keep the last and lose the rest in silence
        seen: set[str] = set()
        for name, _ in pairs:
            if name in seen:
                raise InputError(
                    "invalid_json", f"The key {quoted(name)} appears twice in one object."
                )
            seen.add(name)
    return members


def parse_json(body: bytes, settings: Settings) -> Any:
    if body.count(b"[") + body.count(b"{") > settings.max_json_depth:
        steps = _NESTING[np.frombuffer(_STRINGS.sub(b"", body), np.uint8)]
        if np.cumsum(steps[steps != 0], dtype=np.int32).max(initial=0) > settings.max_json_depth:
            message = f"The JSON is nested more than {settings.max_json_depth} levels deep."
            raise InputError("json_too_deep", message, limit=settings.max_json_depth)
    # A row takes two commas at most, and an asset a few more.
    if body.count(b",") > 2 * settings.max_rows + 100_000:
        raise too_many_rows(settings.max_rows)
    try:
        return json.loads(body, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        message = f"The body is not JSON: {error.msg} at line {error.lineno}, column {error.colno}."
    except (ValueError, RecursionError):
        message = "The body is not JSON: it is not UTF-8, or holds an absurdly long number."
    raise InputError("invalid_json", message)


def _rows(document: Any) -> int:
    """Entries in all samples. A count of failures is so many rows; survivors are not listed."""
    if not isinstance(document, dict):
        return 0
    fleet = document.get("samples")
    rows = 0
    for sample in fleet.values() if isinstance(fleet, dict) else [document.get("sample")]:
        if not isinstance(sample, dict):
            continue
        failures, suspensions = (
            e if isinstance(e := sample.get(k), list) else [] for k in ("failures", "suspensions")
        )
        counts = (entry.get("count") for entry in failures if isinstance(entry, dict))
        rows += len(failures) + len(suspensions)
        rows += sum(int(c) - 1 for c in counts if isinstance(c, int | float) and 1 < c <= 10**9)
    return rows


def admit(analysis: Analysis[Any, Any], document: Any, settings: Settings) -> Admitted:
    """Validate and plan a request within the limits that hold on every route."""
    if _rows(document) > settings.max_rows:
        raise too_many_rows(settings.max_rows)
    request = analysis.parse(document)
    for name in "replicates", "replications", "bootstrap_replicates":
        if getattr(request, name, 0) > settings.max_replicates:
            message = f"`{name}` can be at most {settings.max_replicates:,}."
            raise InputError(
                "too_many_replicates", message, f"/{name}", limit=settings.max_replicates
            )
    return Admitted(analysis, document, analysis.plan(request))


def admit_file(
    analysis: Analysis[Any, Any] | None,
    content: bytes,
    name: str | None,
    pairs: Pairs,
    settings: Settings,
) -> Admitted:
    """With no analysis given, the file's columns decide between a fleet and an assessment."""
    options, fields = split(pairs)
    upload = read_file(
        content, options, settings, None if analysis is None else analysis is FLEETS, name
    )
    analysis = analysis or (FLEETS if upload.fleet else ASSESSMENTS)
    try:
        return replace(admit(analysis, upload.document(fields), settings), file=upload.reading)
    except InputError as error:
        raise upload.locate(error) from None


def require_direct(plan: Plan[Any], name: str, settings: Settings) -> None:
    if plan.cost > settings.direct_budget_seconds:
        route = f"/v1/{name}/jobs"
        message = (
            f"This would take about {plan.cost:.3g} s, and direct requests get "
            f"{settings.direct_budget_seconds:g} s. Send the same request to {route}."
        )
        raise InputError(
            "too_expensive", message, job_route=route, estimated_seconds=round(plan.cost, 3)
        )


def require_job(plan: Plan[Any], settings: Settings) -> None:
    if plan.cost > settings.max_job_seconds:
        message = (
            f"This would take about {plan.cost:,.0f} s of one core, and a job gets "
            f"{settings.max_job_seconds:,g} s. Split it, or ask for fewer replicates."
        )
        raise InputError("too_much_work", message, estimated_seconds=round(plan.cost, 3))
