"""`lifegof serve`: the API, a worker and the embedded server, restarted if they die."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from types import FrameType

import redis

from lifegof_service.runtime.embedded import Server, embedded_server
from lifegof_service.runtime.network import StartupError, listen, url_of
from lifegof_service.settings import Settings
from lifegof_worker.outages import STORE_FOLDER

log = logging.getLogger(__name__)

_PR_SET_PDEATHSIG = 1
_GRACE = 4.0  # seconds for a part to stop by itself


@dataclass
class Part:
    name: str
    command: list[str]
    environment: dict[str, str]
    inherits: tuple[int, ...] = ()
    process: subprocess.Popen[bytes] | None = None
    started: float = -1e9

    def start(self) -> None:
        parent, libc = os.getpid(), ctypes.CDLL(None)

        def die_with_parent() -> None:
            if sys.platform == "linux":
                libc.prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            if os.getppid() != parent:
                os._exit(1)

        # A process group of its own keeps Ctrl-C from it, so that parts stop in order.
        self.process = subprocess.Popen(
            self.command,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            pass_fds=self.inherits,
            process_group=0,
            preexec_fn=die_with_parent,
        )
        self.started = time.monotonic()

    def revive(self) -> None:
        assert self.process
        if self.process.poll() is not None and time.monotonic() - self.started > 1:
            log.warning(
                "restarting after exit code %s", self.process.returncode, extra={"part": self.name}
            )
            self.sweep()
            self.start()

    def sweep(self) -> None:
        assert self.process
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()


def stop(parts: list[Part]) -> None:
    running = [(part, part.process) for part in parts if part.process]
    for _, process in running:
        process.terminate()
    deadline = time.monotonic() + _GRACE
    for part, process in running:
        with suppress(subprocess.TimeoutExpired):
            process.wait(max(deadline - time.monotonic(), 0))
        part.sweep()


class Supervisor:
    def __init__(self, settings: Settings):
        self.settings, self.stopping = settings, False

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.stopping = True

    def _await(self, part: Part, server: Server) -> None:
        """Loading a large data folder takes a while, so there is no time limit."""
        client = redis.Redis.from_url(server.url, socket_timeout=1)
        while not self.stopping:
            if part.process and part.process.poll() is not None:
                raise StartupError(f"the embedded server did not start; see {server.log}.")
            with suppress(redis.RedisError), client:
                client.ping()
                return
            time.sleep(0.05)

    def run(self) -> None:
        settings = self.settings
        for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
            signal.signal(number, self._on_signal)
        environment = dict(os.environ)
        with ExitStack() as stack:
            listener, parts = stack.enter_context(listen(settings)), []
            if settings.redis_url is None:
                server = stack.enter_context(
                    embedded_server(settings.data_dir, settings.max_store_bytes)
                )
                parts.append(Part("redis", server.command, environment, (server.lock,)))
                stack.callback(stop, parts[:1])
                parts[0].start()
                self._await(parts[0], server)
                environment = environment | {
                    "LIFEGOF_REDIS_URL": server.url,
                    STORE_FOLDER: str(server.log.parent),
                }
            lifegof, descriptor = [sys.executable, "-P", "-m", "lifegof_service"], listener.fileno()
            # The API inherits the socket, so clients wait out its restart in the backlog.
            clients = [
                Part("api", [*lifegof, "api", "--fd", str(descriptor)], environment, (descriptor,)),
                Part(
                    "worker", [*lifegof, "worker", "--workers", str(settings.workers)], environment
                ),
            ]
            stack.callback(stop, clients)
            for part in clients:
                part.start()
            log.info("serving on %s; the interactive docs are at /docs", url_of(listener))
            while not self.stopping:
                for part in parts + clients:
                    part.revive()
                time.sleep(0.1)
