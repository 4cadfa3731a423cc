"""Any analysis of a request or a file, here or by a service, for the command and the package."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import Progress

from lifegof_core.analyses import ANALYSES
from lifegof_core.work import execute
from lifegof_service.admission import admit, admit_file
from lifegof_service.json_body import parse_json
from lifegof_service.remote import Question, Remote
from lifegof_service.settings import Settings

_LONG = 1.5  # estimated seconds from which progress is told


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """It appears at the first report, and only where someone is watching."""
    errors = Console(stderr=True)
    watched = errors.is_terminal or errors.is_jupyter
    bar = Progress(console=errors, transient=True)
    task = bar.add_task("Simulating", total=1)

    def report(share: float) -> None:
        if watched:
            bar.start()
            bar.update(task, completed=share)

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()


def answer(question: Question, remote: Remote | None, progress: Callable[[float], None]) -> Any:
    analysis = ANALYSES[question.analysis]
    if remote:
        return analysis.result.model_validate_json(remote.answer(question, progress))
    settings, spent = Settings(), 0.0
    if question.pairs is None:
        admitted = admit(analysis, parse_json(question.body, settings), settings)
    else:
        admitted = admit_file(analysis, question.body, None, question.pairs, settings)

    def advance(cost: float) -> None:
        nonlocal spent
        spent += cost
        if admitted.plan.cost > _LONG:
            progress(min(spent / admitted.plan.cost, 1))

    return execute(admitted.plan, advance).with_file(admitted.file)
