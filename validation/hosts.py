"""Several hosts on one machine: network namespaces, each worker's wired to the server's alone."""

import os
import shutil
import subprocess
from contextlib import ExitStack
from typing import Self

from validation.harness import LIFEGOF


def _ip(words: str, check: bool = True) -> bool:
    return subprocess.run(["ip", *words.split()], check=check, capture_output=True).returncode == 0


class Hosts(ExitStack):
    """Where namespaces are not allowed, every process stays on this host and nothing is cut."""

    def __init__(self, workers: int):
        super().__init__()
        self.hub, self.cuts = f"lifegof-{os.getpid()}", 0
        self.connected, self.allowed = [True] * workers, False

    def __enter__(self) -> Self:
        self.allowed = bool(shutil.which("ip")) and _ip(f"netns add {self.hub}", check=False)
        if not self.allowed:
            print("Network namespaces are not allowed here, so the workers share this host.")
            return self
        self.callback(_ip, f"netns del {self.hub}")
        for number in range(len(self.connected)):
            host, wire = f"{self.hub}-{number}", f"wire{number}"
            _ip(f"netns add {host}")
            self.callback(_ip, f"netns del {host}")
            _ip(f"-n {self.hub} link add {wire} type veth peer name {wire} netns {host}")
            for end, namespace in enumerate((self.hub, host), 1):
                _ip(f"-n {namespace} address add 10.77.{number}.{end}/24 dev {wire}")
                _ip(f"-n {namespace} link set {wire} up")
        return self

    def server(self, command: list[str]) -> list[str]:
        """The API still reaches it by its unix socket."""
        tcp = "--port", "6379", "--bind", "0.0.0.0", "--protected-mode", "no"
        return ["ip", "netns", "exec", self.hub, *command, *tcp] if self.allowed else command

    def worker(self, number: int) -> list[str]:
        url = f"LIFEGOF_REDIS_URL=redis://10.77.{number}.1"
        there = ["ip", "netns", "exec", f"{self.hub}-{number}", "env", url] if self.allowed else []
        return [*there, *LIFEGOF, "worker", "--workers", "1"]

    def connect(self, number: int, connected: bool) -> None:
        if self.allowed and connected != self.connected[number]:
            _ip(f"-n {self.hub} link set wire{number} {'up' if connected else 'down'}")
            self.connected[number], self.cuts = connected, self.cuts + (not connected)
