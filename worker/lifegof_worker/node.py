"""A worker node: Celery's pool of compute processes, and a reconciler beside it."""

import logging
import math
import os
import socket
import threading
import time
import warnings
from typing import Any

from celery import Celery, signals
from redis import RedisError
from redis.exceptions import NoPermissionError

from lifegof_worker.broker import PATIENCE, Broker
from lifegof_worker.outages import cause, require_disk
from lifegof_worker.settings import JobSettings
from lifegof_worker.store import JobStore

log = logging.getLogger(__name__)


def reconcile(broker: Broker, name: str, stop: threading.Event) -> None:
    """Every node does this, so it goes on for as long as any of them lives."""
    outage, blameless_until = "", -math.inf
    while True:
        try:
            broker.store.workers(announce=name)
            for step in broker.store.reconcile(blame=time.monotonic() > blameless_until):
                log.warning("step overdue", extra={"job_id": step.job_id, "step": step.name})
            broker.wake()
            require_disk()  # without it the server comes and goes, and may have answered just now
            outage = ""
        except RedisError as error:
            # A lease that runs out in an outage, or just after it, says nothing of its chunk.
            blameless_until = time.monotonic() + 2 * broker.store.settings.lease_seconds
            if outage != (outage := cause(error)):
                log.warning(outage)
        except Exception:
            log.exception("reconciling failed")
        if stop.wait(1):
            return


def _name() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def _may_broadcast(store: JobStore) -> bool:
    """Remote control needs channels, which an ACL may withhold; jobs do not."""
    try:
        store.redis.publish("lifegof:probe", "")
    except RedisError as error:
        log.warning(cause(error))
        return not isinstance(error, NoPermissionError)
    return True


def application(settings: JobSettings) -> Celery:
    """The Celery app of a worker. Its reconciler starts with the worker."""
    app, stop = Broker(JobStore(settings, PATIENCE), PATIENCE).app, threading.Event()
    app.conf.update(
        lifegof_settings=settings,
        imports=["lifegof_worker.tasks"],
        worker_enable_remote_control=_may_broadcast(JobStore(settings)),
    )
    app.set_default()

    def start_reconciler(**_: Any) -> None:
        # With connections of its own: the pool forks from this process whenever a child dies.
        own = Broker(JobStore(settings, PATIENCE), PATIENCE)
        threading.Thread(target=reconcile, args=(own, _name(), stop), daemon=True).start()

    signals.worker_ready.connect(start_reconciler, weak=False)
    signals.worker_shutdown.connect(lambda **_: stop.set(), weak=False)
    return app


def run(settings: JobSettings, processes: int) -> int:
    """Work until told to stop, and return the exit code."""
    warnings.filterwarnings("ignore", "(?s).*superuser privileges")
    signals.setup_logging.connect(lambda **_: None, weak=False)  # the caller has set it up
    node = application(settings).Worker(
        hostname=_name(),
        concurrency=processes,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    node.start()
    return int(node.exitcode or 0)
