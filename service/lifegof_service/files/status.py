"""Which values of a status column mean failed."""

import re
from collections.abc import Iterable

from lifegof_core.errors import InputError
from lifegof_service.files import numbers, vocabulary
from lifegof_service.files.options import FileOptions
from lifegof_service.files.table import Cell, quoted, text_of
from lifegof_service.files.vocabulary import FALSE, TRUE, plain


def _word(cell: Cell) -> str:
    number = numbers.parse(cell, ".")
    number = numbers.parse(cell, ",") if number is None else number
    return (plain(text_of(cell)) or text_of(cell)) if number is None else f"{number:g}"


def meanings(cells: Iterable[Cell], header: str, options: FileOptions) -> dict[Cell, bool]:
    """True for failed and False for suspended. Values that are not understood are left out."""
    words = {cell: _word(cell) for cell in cells if cell != ""}
    seen = set(words.values())
    known = dict.fromkeys(vocabulary.FAILED, True) | dict.fromkeys(vocabulary.SUSPENDED, False)
    false = FALSE
    if "t" in seen and seen <= {"t", "f"}:  # here F is false, not failed
        false, _ = FALSE | {"f"}, known.pop("f")
    given = {
        _word(value.strip()): failed
        for failed, values in ((True, options.failure_value), (False, options.suspension_value))
        for value in (values.split(",") if values else [])
    }
    if given:
        rest = seen - known.keys() - given.keys()
        if len(rest) == 1 and len(set(given.values())) == 1 and len(seen) <= len(given) + 1:
            known[rest.pop()] = not any(given.values())
        known |= given
    elif flags := seen & (TRUE | false):
        true_is_failed = _polarity(header)
        if true_is_failed is None:
            message = (
                f"The column {quoted(header)} holds {' and '.join(sorted(flags))}, and tools "
                "disagree "
                "on which means failed. Set `failure_value` to the one that does."
            )
            raise InputError("ambiguous_status", message, column=header, option="failure_value")
        known |= {flag: (flag in TRUE) == true_is_failed for flag in flags}
    return {cell: known[word] for cell, word in words.items() if word in known}


def _polarity(header: str) -> bool | None:
    """Whether true means failed, if the header says."""
    name, legend = re.fullmatch(r"([^(\[]*)(.*)", header, re.DOTALL).groups()  # type: ignore[union-attr]
    for digit, word in re.findall(r"\b([01]) ?[=:] ?([^\W\d]+)", legend):  # status (1=failed)
        if plain(word) in vocabulary.FAILED | vocabulary.SUSPENDED:
            return bool((digit == "1") == (plain(word) in vocabulary.FAILED))
    if plain(name) in vocabulary.TRUE_IS_FAILED | vocabulary.TRUE_IS_SUSPENDED:
        return plain(name) in vocabulary.TRUE_IS_FAILED
    return None
