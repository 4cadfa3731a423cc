"""Real lifegof processes on loopback, for the tests, the soak and the benchmarks."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import httpx
import psutil
import redis

from lifegof_service.runtime.embedded import embedded_server

T = TypeVar("T")

LIFEGOF = [sys.executable, "-m", "lifegof_service"]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def until(condition: Callable[[], T | None], seconds: float = 90) -> T:
    """The first true value of the condition. The limit only guards against a hang."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError, redis.RedisError):
            if value := condition():
                return value
        time.sleep(0.05)
    raise TimeoutError(f"{condition} was still false after {seconds} s")


def environment(**settings: object) -> dict[str, str]:
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith("LIFEGOF_")
    }
    return inherited | {f"LIFEGOF_{name.upper()}": str(value) for name, value in settings.items()}


class Process:
    """A command that can be killed and started again."""

    def __init__(self, command: list[str], env: dict[str, str], log: Path):
        self.command, self.env, self.log = command, env, log
        self.start()

    def start(self) -> None:
        with self.log.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command, env=self.env, stdout=log, stderr=log, cwd=self.log.parent
            )

    def descendants(self) -> list[Any]:
        return (
            [] if self.popen.poll() is not None else psutil.Process(self.popen.pid).children(True)
        )

    def kill(self) -> None:
        self.popen.kill()
        self.popen.wait()

    def close(self) -> None:
        orphans = self.descendants()
        self.kill()
        for orphan in orphans:
            with suppress(psutil.NoSuchProcess):
                orphan.kill()


class Client(httpx.Client):
    def __init__(self, port: int, key: str | None = None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(
            base_url=f"http://127.0.0.1:{port}", headers=headers, timeout=90, trust_env=False
        )

    def wait_ready(self, workers: int = 1) -> None:
        until(lambda: self.get("/readyz").json().get("workers", 0) >= workers)

    def submit(self, analysis: str, body: object) -> str:
        return str(self.post(f"/v1/{analysis}/jobs", json=body).raise_for_status().json()["id"])

    def job(self, job_id: str, wait: float = 0) -> dict[str, Any]:
        """Waits out an outage."""

        def fetch() -> Any:
            response = self.get(f"/v1/jobs/{job_id}", params={"wait": wait})
            return response.status_code != 503 and response.raise_for_status().json()

        return dict(until(fetch))

    def finished(self, job_id: str, seconds: float = 120) -> dict[str, Any]:
        return until(lambda: job if (job := self.job(job_id, 5))["finished_at"] else None, seconds)

    def result(self, job_id: str) -> Any:
        self.finished(job_id)
        return self.get(f"/v1/jobs/{job_id}/result").raise_for_status().json()


class Cluster(ExitStack):
    """A Redis-protocol server, and whatever processes are started against it."""

    def __init__(
        self, folder: Path, hosted: Callable[[list[str]], list[str]] = list, **settings: object
    ):
        """`hosted` can change the server's command."""
        super().__init__()
        self.folder, self.port, self.count = folder, free_port(), 0
        server = self.enter_context(embedded_server(folder / "data"))
        self.url = server.url
        self.env = environment(redis_url=server.url, **settings)
        self.server = self.run(hosted(server.command))
        self.redis: Any = self.enter_context(redis.Redis.from_url(server.url))
        self.client = self.enter_context(Client(self.port))
        until(self.redis.ping)

    def run(self, command: list[str]) -> Process:
        self.count += 1
        process = Process(command, self.env, self.folder / f"process-{self.count}.log")
        self.callback(process.close)
        return process

    def api(self) -> Process:
        process = self.run([*LIFEGOF, "api", "--port", str(self.port)])
        until(lambda: self.client.get("/healthz"))
        return process

    def worker(self, processes: int = 1) -> Process:
        return self.run([*LIFEGOF, "worker", "--workers", str(processes)])


@contextmanager
def served(
    folder: Path, workers: int = 1, command: list[str] = LIFEGOF, **settings: object
) -> Iterator[tuple[Process, Client]]:
    """`lifegof serve`, ready for jobs."""
    port = free_port()
    flags = ["--port", str(port), "--data-dir", str(folder / "data"), "--workers", str(workers)]
    process = Process([*command, "serve", *flags], environment(**settings), folder / "serve.log")
    try:
        with Client(port) as client:
            client.wait_ready()
            yield process, client
    finally:
        process.popen.terminate()
        with suppress(subprocess.TimeoutExpired):
            process.popen.wait(15)
        process.close()
