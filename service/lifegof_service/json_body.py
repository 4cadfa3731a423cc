"""JSON from a client, parsed within the limits."""

import json
import re
from typing import Any

import numpy as np

from lifegof_core.errors import InputError
from lifegof_service.files.table import quoted, too_many_rows
from lifegof_service.settings import Settings

_STRINGS = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NESTING = np.zeros(256, dtype=np.int8)
_NESTING[list(b"[{")], _NESTING[list(b"]}")] = 1, -1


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
    # A row takes four commas at most, and an asset a few more.
    if body.count(b",") > 4 * settings.max_rows + 100_000:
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
