"""A worker that also knows an analysis whose chunk kills it: its child, or the whole node."""

import os
import signal
import sys
from dataclasses import replace

from lifegof_core.analyses import ANALYSES
from lifegof_core.work import Chunk, Plan
from lifegof_worker import node
from lifegof_worker.settings import JobSettings


def steps():
    victim = os.getppid if sys.argv[1] == "node" else os.getpid
    yield [Chunk(0.1, lambda: (os.kill(victim(), signal.SIGKILL), signal.pause()))]


ANALYSES["poison"] = replace(ANALYSES["tests"], planner=lambda _: Plan(0.1, steps()))
node.run(JobSettings(), 2)
