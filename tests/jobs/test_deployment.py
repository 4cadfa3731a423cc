"""The wheel and the compose file."""

import site
import subprocess
import sys
import venv
from pathlib import Path

import redis
import yaml

from lifegof_service.http.examples import EXAMPLES
from lifegof_service.runtime.embedded import embedded_server
from tests.support import ROOT
from validation.harness import Client, Cluster, free_port, served, until

BIN = Path(sys.executable).parent
COMPOSE = ROOT / "docker-compose.yml"


def test_the_wheel_serves_outside_the_checkout(tmp_path):
    subprocess.run(
        [BIN / "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    venv.create(tmp_path / "env")
    python, (wheel,) = tmp_path / "env/bin/python", tmp_path.glob("*.whl")
    subprocess.run(
        [BIN / "pip", "--python", python, "install", "--no-deps", "--no-index", wheel], check=True
    )
    # The dependencies are borrowed; a plain path entry does not bring the checkout with it.
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])
    with served(tmp_path, command=[str(tmp_path / "env/bin/lifegof")]) as (_, client):
        direct = client.post("/v1/tests", json=EXAMPLES["tests"]).json()
        assert client.result(client.submit("tests", EXAMPLES["tests"])) == direct
        assert (
            "Verdict"
            in client.post("/v1/assessments?format=html", json=EXAMPLES["assessments"]).text
        )


def test_the_compose_file_is_valid_and_keeps_redis_private():
    subprocess.run(
        [BIN / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE], check=True
    )
    services = yaml.safe_load(COMPOSE.read_text())["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert all("healthcheck" in service for service in services.values())


def test_the_compose_commands_work_as_plain_processes(tmp_path):
    services, port = yaml.safe_load(COMPOSE.read_text())["services"], free_port()
    with (
        Cluster(tmp_path, api_keys="key") as cluster,
        embedded_server(tmp_path / "unused") as server,
    ):

        def local(command):
            """The same command, on loopback and a free port."""
            swap = {"0.0.0.0": "127.0.0.1", ":8000": f":{cluster.port}"}
            rest = [
                part.replace(":8000", swap[":8000"]) if part not in swap else swap[part]
                for part in command[1:]
            ]
            return [str(BIN / command[0]), *rest]

        cluster.run(
            [
                server.command[0],
                *services["redis"]["command"][1:],
                "--bind",
                "127.0.0.1",
                "--port",
                str(port),
            ]
        )
        until(redis.Redis("127.0.0.1", port).ping)
        url = services["worker"]["environment"]["LIFEGOF_REDIS_URL"].replace(
            "redis:6379", f"127.0.0.1:{port}"
        )
        cluster.env |= {
            "LIFEGOF_REDIS_URL": url,
            "LIFEGOF_PORT": str(cluster.port),
            "LIFEGOF_WORKERS": "1",
        }
        for name in "api", "worker", "worker":
            cluster.run(local(services[name]["command"]))
        with Client(cluster.port, "key") as client:
            client.wait_ready(workers=2)
            assert (
                client.finished(client.submit("tests", EXAMPLES["tests"]))["status"] == "succeeded"
            )
        for name in "api", "worker":
            assert (
                subprocess.run(
                    local(services[name]["healthcheck"]["test"][1:]), env=cluster.env
                ).returncode
                == 0
            )
