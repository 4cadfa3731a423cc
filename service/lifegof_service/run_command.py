"""`lifegof run`: any analysis of a file, in any of its forms."""

import os

from lifegof_core.analyses import ANALYSES
from lifegof_core.errors import InputError
from lifegof_service.asking import answer, progress_bar
from lifegof_service.files.table import quoted
from lifegof_service.remote import Question, Remote
from lifegof_service.views.formats import View


def _pair(field: str) -> tuple[str, str]:
    name, equals, value = field.partition("=")
    if not equals:
        raise InputError("invalid_request", f"{quoted(field)} is not NAME=VALUE.")
    return name, value


def run(
    analysis: str, content: bytes, fields: list[str], form: str, plot: str | None, url: str | None
) -> bytes:
    if analysis not in ANALYSES:
        raise InputError("invalid_request", f"The analyses are: {', '.join(ANALYSES)}.")
    view, pairs = View.choose(analysis, "", form, plot), list(map(_pair, fields))
    is_study = {"sample", "samples"}.isdisjoint(ANALYSES[analysis].request.model_fields)
    if is_study and pairs:
        raise InputError("invalid_request", f"`{analysis}` takes all its fields from the JSON.")
    question = Question(analysis, content, None if is_study else pairs)
    remote = Remote(url, os.environ.get("LIFEGOF_API_KEY")) if url else None
    with progress_bar() as progress:
        return view.render(answer(question, remote, progress)) + b"\n" * (form == "json")
