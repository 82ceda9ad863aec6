"""Mixed-integer programming: HiGHS, or any solver that PuLP finds."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ttdsl.backends.exact.engine import COMMON_OPTIONS
from ttdsl.backends.exact.isolation import solve_exactly
from ttdsl.backends.protocol import Job, Option, Outcome
from ttdsl.ir.model import Model

if TYPE_CHECKING:
    from ttdsl.backends.mip.compiled import CompiledMip

OPTIONS = {
    **COMMON_OPTIONS,
    "solver": Option("highs", "highs, or a solver by its PuLP name, such as COIN_CMD, SCIP_CMD or GUROBI."),
}


def solve(job: Job) -> Outcome:
    if job.options["solver"] == "highs":
        return solve_exactly(job, "ttdsl.backends.mip.highs:Highs")
    from ttdsl.backends.mip.by_pulp import find_solver

    find_solver(job.options["solver"])
    return solve_exactly(job, "ttdsl.backends.mip.by_pulp:ByPulp")


def compile(model: Model, options: Mapping[str, Any]) -> "CompiledMip":
    from ttdsl.backends.mip.compiled import CompiledMip

    return CompiledMip(model)
