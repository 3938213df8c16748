"""Run under mpiexec by test_mpi.py. Starting ranks takes seconds, so one start does many jobs."""

import json
import sys
from pathlib import Path

import lbframe
from lbframe.cli import main
from lbframe.domain.launcher import launched_rank
from running.rich_case import Echo


class Faulty(lbframe.Observable):
    name = "faulty"
    is_distributed = True

    def measure(self, samples, memory):
        if launched_rank() == 1:
            raise ZeroDivisionError("only on the second rank")
        return {"value": samples.covariance}


lbframe.register(Echo)
lbframe.register(Faulty)
statuses = []
for job in json.loads(sys.argv[1]):
    statuses.append(main(job))
    print("--", flush=True) if launched_rank() == 0 else None
Path(f"statuses-{launched_rank()}.json").write_text(json.dumps(statuses))
