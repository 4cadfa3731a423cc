"""A worker node: Celery's pool of compute processes, and a reconciler beside it."""

import logging
import os
import socket
import threading
import warnings
from typing import Any

from celery import signals
from redis import RedisError
from threadpoolctl import threadpool_limits

from lifegof_core.cache import CACHE
from lifegof_worker.broker import TASK, Broker
from lifegof_worker.runner import Runner
from lifegof_worker.settings import JobSettings
from lifegof_worker.store import JobStore

log = logging.getLogger(__name__)

_PATIENCE = 10.0  # seconds; a worker can wait longer for Redis than a client's request can


def reconcile(broker: Broker, name: str, stop: threading.Event) -> None:
    """Every node does this, so it goes on for as long as any of them lives."""
    while True:
        try:
            broker.store.workers(announce=name)
            for step in broker.store.reconcile():
                log.warning("step overdue", extra={"job_id": step.job_id, "step": step.name})
            broker.wake()
        except RedisError:
            pass  # Celery logs the outage
        except Exception:
            log.exception("reconciling failed")
        if stop.wait(1):
            return


def run(settings: JobSettings, processes: int) -> int:
    """Work until told to stop, and return the exit code."""
    threadpool_limits(1)
    CACHE.capacity = settings.cache_bytes
    warnings.filterwarnings("ignore", "(?s).*superuser privileges")
    broker = Broker(JobStore(settings, _PATIENCE), _PATIENCE)
    runner, stop = Runner(broker.store, broker.wake), threading.Event()
    name = f"{socket.gethostname()}:{os.getpid()}"

    def work() -> None:
        runner.work()

    def start_reconciler(**_: Any) -> None:
        # With connections of its own: the pool forks from this process whenever a child dies.
        own = Broker(JobStore(settings, _PATIENCE), _PATIENCE)
        threading.Thread(target=reconcile, args=(own, name, stop), daemon=True).start()

    broker.app.task(name=TASK, shared=False)(work)
    broker.app.set_default()
    signals.setup_logging.connect(lambda **_: None, weak=False)  # the caller has set it up
    signals.worker_ready.connect(start_reconciler, weak=False)
    node = broker.app.Worker(
        hostname=name,
        concurrency=processes,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    node.start()
    stop.set()
    return int(node.exitcode or 0)
