"""Prometheus metrics. Workers keep their counts in Redis, so any API process can report them."""

from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily

from lifegof_worker.store import Totals

_REGISTRY = CollectorRegistry()
REQUESTS = Counter(
    "lifegof_requests", "HTTP requests.", ["method", "route", "status"], registry=_REGISTRY
)
DURATIONS = Histogram("lifegof_request_seconds", "Time to answer.", ["route"], registry=_REGISTRY)


@dataclass(frozen=True)
class _Jobs:
    totals: Totals | None

    def collect(self) -> Iterator[Metric]:
        totals = self.totals
        yield GaugeMetricFamily(
            "lifegof_redis_up", "Whether Redis answers.", int(totals is not None)
        )
        if totals is None:
            return
        yield GaugeMetricFamily("lifegof_queue_depth", "Jobs that have not started.", totals.queued)
        yield GaugeMetricFamily("lifegof_jobs_running", "Jobs under way.", totals.running)
        yield GaugeMetricFamily("lifegof_workers", "Worker nodes alive.", totals.workers)
        counts = totals.counters
        yield CounterMetricFamily(
            "lifegof_step_retries", "Steps that lost a worker.", counts.get("retries", 0)
        )
        ended = CounterMetricFamily("lifegof_jobs", "Jobs that ended.", labels=["status"])
        for status in "succeeded", "failed", "cancelled":
            ended.add_metric([status], counts.get(f"status:{status}", 0))
        yield ended
        # Redis counts each job under the least power of 4 that holds its seconds.
        powers = {int(k.split(":")[1]): v for k, v in counts.items() if k.startswith("within:")}
        buckets = [(str(4.0**p), sum(v for q, v in powers.items() if q <= p)) for p in range(-1, 8)]
        yield HistogramMetricFamily(
            "lifegof_job_seconds",
            "From submission to the end.",
            [*buckets, ("+Inf", sum(powers.values()))],
            counts.get("seconds", 0),
        )


def exposition(totals: Totals | None) -> bytes:
    return generate_latest(_REGISTRY) + generate_latest(_Jobs(totals))
