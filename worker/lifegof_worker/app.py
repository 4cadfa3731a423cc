"""For Celery's own tools: `celery -A lifegof_worker.app worker`, or `inspect ping`."""

from lifegof_worker.node import application
from lifegof_worker.settings import JobSettings

app = application(JobSettings())
