"""Receiving a body. Parsed, one can take a hundred times its size, so large ones take turns."""

import asyncio
import gc
import gzip
import zlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from tempfile import SpooledTemporaryFile
from typing import IO

from starlette.requests import Request

from lifegof_core.errors import InputError
from lifegof_service.http.state import state_of

_SMALL = 2**18
_MOST_WAITING = 64
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"


def _too_large(most: int) -> InputError:
    return InputError(
        "body_too_large", f"The body is over the limit of {most:,} bytes.", limit=most
    )


async def _receive(request: Request, spool: IO[bytes], most: int) -> None:
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > most:
        raise _too_large(most)
    async for part in request.stream():
        if spool.tell() + len(part) > most:
            raise _too_large(most)
        spool.write(part)
    spool.seek(0)


def _unpacked(spool: IO[bytes], zipped: bool, most: int) -> bytes:
    gc.collect()  # the last body's plan has cycles, and its memory is needed now
    spool.seek(0)
    if not zipped:
        return spool.read()
    try:
        body = gzip.GzipFile(fileobj=spool, mode="rb").read(most + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError("invalid_upload", "The gzip body is damaged or cut short.") from None
    if len(body) > most:
        raise _too_large(most)
    return body


@asynccontextmanager
async def body_of(request: Request) -> AsyncIterator[bytes]:
    """A slow sender holds up nobody, since the turn is taken only once the body has come."""
    state, coding = state_of(request), request.headers.get("content-encoding", "").lower()
    if coding in ("br", "compress", "deflate", "zstd"):
        raise InputError("unsupported_media_type", f"Send the body plain or as gzip, not {coding}.")
    with SpooledTemporaryFile(_SMALL) as spool:
        await _receive(request, spool, most := state.settings.max_body_bytes)
        head = spool.read(_SMALL + 1)
        if len(head) <= _SMALL and _GZIP not in head and _ZIP not in head:
            yield head
            return
        if state.large_bodies >= _MOST_WAITING:
            raise InputError("busy", f"{_MOST_WAITING} large requests are already waiting.")
        zipped = coding in ("gzip", "x-gzip") and head.startswith(_GZIP)
        state.large_bodies += 1
        try:
            async with state.large_turn:
                yield await asyncio.to_thread(_unpacked, spool, zipped, most)
        finally:
            state.large_bodies -= 1
