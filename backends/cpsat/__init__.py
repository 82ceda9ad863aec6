"""OR-Tools' CP-SAT."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ttdsl.backends.exact.engine import COMMON_OPTIONS
from ttdsl.backends.exact.isolation import solve_exactly
from ttdsl.backends.protocol import Job, Option, Outcome
from ttdsl.ir.model import Model

if TYPE_CHECKING:
    from ttdsl.backends.cpsat.compiled import CompiledCpSat

ENGINE = "ttdsl.backends.cpsat.solver:CpSat"
OPTIONS = {
    **COMMON_OPTIONS,
    "parameters": Option("", "CP-SAT's own parameters in its text format, such as 'linearization_level: 2'."),
}


def solve(job: Job) -> Outcome:
    return solve_exactly(job, ENGINE)


def compile(model: Model, options: Mapping[str, Any]) -> "CompiledCpSat":
    from ttdsl.backends.cpsat.compiled import CompiledCpSat

    return CompiledCpSat(model)
