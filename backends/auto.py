"""The default backend."""

import dataclasses

from ttdsl.backends import cpsat
from ttdsl.backends.protocol import Job, Option, Outcome, settle_options

OPTIONS: dict[str, Option] = {}


def solve(job: Job) -> Outcome:
    return cpsat.solve(dataclasses.replace(job, options=settle_options("cpsat", cpsat.OPTIONS, {})))
