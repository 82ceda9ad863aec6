"""SAT solvers through PySAT, with cardinality encodings and an improving loop of our own."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ttdsl.backends.exact.engine import COMMON_OPTIONS
from ttdsl.backends.exact.isolation import solve_exactly
from ttdsl.backends.protocol import Job, Option, Outcome
from ttdsl.errors import InputError
from ttdsl.ir.model import Model

if TYPE_CHECKING:
    from ttdsl.backends.sat.compiled import CompiledSat

ENGINE = "ttdsl.backends.sat.solver:Sat"
ENCODINGS = (
    "auto",
    "native",
    "seqcounter",
    "totalizer",
    "mtotalizer",
    "kmtotalizer",
    "sortnetwrk",
    "cardnetwrk",
)
SEARCHES = ("core", "binary", "down", "up")
COUNTING_SOLVERS = ("gluecard4", "gluecard3", "minicard")
SOLVERS = (
    *("cadical153", "cadical195", "cadical300", "glucose3", "glucose4", "glucose42"),
    *("maplechrono", "maplecm", "maplesat", "mergesat3", "minisat22", *COUNTING_SOLVERS),
)
OPTIONS = {
    **COMMON_OPTIONS,
    "encoding": Option("auto", "How 'at most k' is written; native leaves it to the solver.", ENCODINGS),
    "search": Option("core", "Core-guided, binary, or linear from above (down) or below (up).", SEARCHES),
    "solver": Option("auto", "The SAT solver.", ("auto", *SOLVERS)),
}


def solve(job: Job) -> Outcome:
    if job.options["encoding"] == "native" and job.options["solver"] not in ("auto", *COUNTING_SOLVERS):
        raise InputError(f"the native encoding needs one of the solvers {', '.join(COUNTING_SOLVERS)}")
    return solve_exactly(job, ENGINE)


def compile(model: Model, options: Mapping[str, Any]) -> "CompiledSat":
    from ttdsl.backends.sat.compiled import CompiledSat

    return CompiledSat(model, options["encoding"])
