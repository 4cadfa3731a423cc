"""`lifegof api`: the application under uvicorn."""

import ctypes
import gc
import socket
import sys

import uvicorn
from threadpoolctl import threadpool_limits

from lifegof_core.cache import CACHE
from lifegof_service.http.app import create_app
from lifegof_service.settings import Settings

_M_ARENA_MAX = -8


def _share_one_heap() -> None:
    """With glibc's heap for each thread, what one large body freed is lost to the next."""
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "mallopt"):
        libc.mallopt(_M_ARENA_MAX, 1)


def run(settings: Settings, listener: socket.socket) -> None:
    threadpool_limits(1)
    _share_one_heap()
    CACHE.capacity = settings.cache_bytes
    # The event loop waits this long for the interpreter each time a computing thread has it.
    sys.setswitchinterval(0.001)
    config = uvicorn.Config(
        create_app(settings),
        # httptools drops the body of a request that offers `Upgrade: h2c`, as Java's client does.
        http="h11",
        ws="none",
        forwarded_allow_ips=settings.trusted_proxies,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    gc.freeze()
    uvicorn.Server(config).run(sockets=[listener])
