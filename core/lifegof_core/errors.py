"""Refusals: what lifegof says when it cannot give a sound answer."""

from typing import Any

from pydantic import ValidationError

from lifegof_core.long_lists import Slices
from lifegof_core.models import Reply


class Refusal(Reply):
    """A refusal as data, for the part of a result that failed while the rest went on."""

    code: str
    message: str
    pointer: str | None = None


class InputError(ValueError):
    """The request cannot be answered. `code` is stable; `pointer` is the JSON pointer at fault."""

    def __init__(self, code: str, message: str, pointer: str | None = None, **details: Any):
        super().__init__(message)
        self.code = code
        self.message = message
        self.pointer = pointer
        self.details = details

    def __reduce__(self) -> tuple[Any, ...]:
        """So that a refusal can cross a caller's process pool."""
        return type(self), (self.code, self.message), self.__dict__

    def refusal(self) -> Refusal:
        return Refusal(code=self.code, message=self.message, pointer=self.pointer)


def pointer_token(part: object) -> str:
    return "/" + str(part).replace("~", "~0").replace("/", "~1")


def invalid(error: ValidationError, document: object, root: str = "") -> InputError:
    """Restate pydantic's findings with JSON pointers into the document that was validated."""
    findings = []
    for found in error.errors(include_url=False, include_input=False)[:20]:
        pointer, node, path = root, document, found["loc"]
        for depth, part in enumerate(path, 1):
            # Pydantic's path also holds the tags of unions, which are not in the document.
            if (isinstance(node, dict) and part in node) or (
                isinstance(node, list | Slices) and isinstance(part, int)
            ):
                pointer, node = pointer + pointer_token(part), node[part]  # type: ignore[index]
            elif depth == len(path) and found["type"] == "missing":
                pointer += pointer_token(part)
        message = "Unknown field" if found["type"] == "extra_forbidden" else found["msg"]
        findings.append({"pointer": pointer, "message": message.removeprefix("Value error, ")})
    first = findings[0]
    return InputError(
        "invalid_request",
        f"{first['pointer'] or 'The request'}: {first['message']}.",
        first["pointer"],
        errors=findings,
    )
