"""The tables of public instances: which files, how each is judged, and what sums the table up."""

import csv
import re
import statistics
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from benchmarks.runs import GRACE, Settings, check, json_of, run_fet, solve

Row: TypeAlias = Mapping[str, Any]
FET_EXAMPLES = Path("/usr/share/doc/fet-data/examples")


class Table(NamedTuple):
    about: str
    pattern: str  # within the data folder
    suffix: str  # of a solution
    time_limit: float = 60
    compared: str = ".*"  # the instances of which peers' mean costs are known


TABLES = {
    "itc2002": Table("ITC-2002, 1 to 10", "pe/itc2002/*.tim", ".sln"),
    "itc2007": Table("ITC-2007 track 2", "pe/itc2007/*.tim", ".sln", compared=r".*-2-([1-57]|10|11)\.tim"),
    "lewis": Table("Lewis and Paechter's hard instances", "pe/lewis/*.tim", ".sln"),
    "mn": Table("the Metaheuristics Network's instances", "pe/mn/*.tim", ".sln", compared=r"easy.*"),
    "curriculum": Table("ITC-2007 track 3", "cb/itc2007/*.ctt", ".sol", compared=r"comp(0[1-7]|12)\.ctt"),
    "xhstt": Table("XHSTT's high schools", "xhstt/instances/*.xml", ".xml", compared="$^"),
    "fet": Table("FET's examples, beside fet-cl", "FET-[56]-official/**/*.fet", ".fet", 30, "$^"),
}


def instances(table: Table, folder: Path) -> dict[str, Path]:
    """By name, with numbers in their natural order."""
    top = folder if table.suffix == ".fet" else folder / Path(table.pattern).parent
    named = {path.relative_to(top).as_posix(): path for path in folder.glob(table.pattern)}
    return dict(sorted(named.items(), key=lambda item: re.sub(r"\d+", lambda n: n[0].zfill(9), item[0])))


def measure(table: Table, instance: Path, seed: int, settings: Settings, scratch: Path, peer: bool) -> Row:
    output = scratch / f"timetable{table.suffix}"
    answer = solve(instance, output, seed, settings)
    row = {"status": answer.get("status", "error"), "seconds": answer["seconds"], "valid": 0}
    verdict: dict[str, Any] = {}
    if output.exists() and table.suffix == ".fet":
        verdict = check("fet_check.py", instance, output, settings)
        verdict["cost"] = verdict.get("soft_conflicts")
    elif output.exists() and table.suffix == ".xml":  # no independent checker: this is ttdsl's own evaluator
        verdict = json_of(
            [sys.executable, "-m", "ttdsl", "score", str(instance), str(output), "--json"], GRACE
        )
        verdict["cost"] = sum(verdict.get("cost", ()))
    elif output.exists():
        verdict = check("itc_check.py", instance, output, settings)
    if verdict.get("valid"):
        row |= {"valid": 1, "unplaced": verdict.get("unplaced", 0), "cost": verdict["cost"]}
    row["note"] = answer.get("error") or verdict.get("error") or verdict.get("reason") or ""
    row["best_known"] = _best_known(settings.data).get(instance.stem, "")
    if table.suffix == ".fet" and peer:
        row |= run_fet(instance, scratch, seed, settings.time_limit)
    return row


def summary(table: Table, rows: Sequence[Row]) -> Iterator[str]:
    complete = [row for row in rows if row["valid"] and not row["unplaced"]]
    valid = sum(row["valid"] for row in rows)
    yield f"{valid} of {len(rows)} valid, {len(complete)} with every meeting placed"
    means: dict[str, Callable[[Row], object]] = {
        "all": lambda row: table.compared != "$^",
        "the instances with peers' figures": lambda row: re.fullmatch(table.compared, row["instance"]),
    }
    for name, counted in list(means.items())[: 1 + (table.compared != ".*")]:
        if chosen := [row for row in rows if counted(row)]:
            missing = sum(row not in complete for row in chosen)
            mean = f"none, as {missing} are incomplete"
            if not missing:
                mean = f"{statistics.mean(row['cost'] for row in chosen):.1f}"
            yield f"mean cost over {name} ({len(chosen)} runs): {mean}"
    if peers := [row for row in rows if "fet_valid" in row]:
        both = [row for row in peers if row["valid"] and "fet_cost" in row]
        no_worse = sum(row["cost"] <= row["fet_cost"] + 1e-9 for row in both)
        yield f"fet-cl: {sum(row['fet_valid'] for row in peers)} of {len(peers)} valid"
        yield f"our soft conflicts are no higher on {no_worse} of the {len(both)} that both solve"


def _best_known(data: Path) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, key, value in (
        ("pe/best_known.csv", "instance", "best_known"),
        ("cb/best_known.csv", "instance", "best_known"),
        ("xhstt/index.csv", "file", "best_recomputed_cost"),
    ):
        if (data / name).is_file():
            with open(data / name, encoding="utf-8", newline="") as file:
                found |= {Path(row[key]).stem: row[value] for row in csv.DictReader(file)}
    return found
