"""Measure one table. Each run is a `ttdsl solve` process, judged by a checker that shares no code with it."""

import argparse
import csv
import re
import sys
import tempfile
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

from benchmarks.runs import Settings
from benchmarks.tables import FET_EXAMPLES, TABLES, Row, instances, measure, summary

SPEED = {"rules": "a library rule against the same rule written out", "scaling": "ten times kosen.tt"}
SETTINGS = ("table", "backend", "time_limit", "workers", "first", "options")
RESULTS = ("instance", "seed", "status", "seconds", "valid", "unplaced", "cost", "best_known")
COLUMNS = (*SETTINGS, *RESULTS, "fet_valid", "fet_seconds", "fet_cost", "note")


def arguments() -> argparse.ArgumentParser:
    about = {name: table.about for name, table in TABLES.items()} | SPEED
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog="\n".join(f"  {name:12}{text}" for name, text in about.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("table", choices=about, metavar="TABLE", help="one of those below")
    add("data", type=Path, nargs="?", help="the folder that holds pe/, cb/ and xhstt/")
    add(
        "--tools", type=Path, help="the folder of itc_check.py and fet_check.py (default: tools, beside DATA)"
    )
    add("--fet-examples", type=Path, default=FET_EXAMPLES, help="default: %(default)s")
    add("--no-peer", action="store_true", help="do not run fet-cl beside ttdsl")
    add("--backend", default="sa")
    add("--time-limit", type=float, help="seconds a run (default 60; 30 for fet)")
    add("--workers", type=int, default=1, help="cores a run")
    add("--first", action="store_true", help="stop at the first complete valid timetable")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="a backend's own option")
    add("--seeds", type=int, nargs="+", default=[0], metavar="N")
    add("--only", type=re.compile, default="", metavar="REGEX", help="the instances whose names match")
    add("--jobs", type=int, default=1, help="runs at a time")
    add("-o", "--output", type=Path, help="a CSV file to append each result to")
    return parser


def main(words: Sequence[str]) -> None:
    parser = arguments()
    args = parser.parse_args(words)
    if args.table in SPEED:
        from benchmarks import speed

        with tempfile.TemporaryDirectory() as scratch:
            for row in getattr(speed, args.table)(Path(scratch)):
                _record(row, row, list(row), args.output)
        return
    if args.data is None:
        parser.error(f"{args.table} needs the data folder")
    table = TABLES[args.table]
    folder = args.fet_examples if args.table == "fet" else args.data
    files = {name: path for name, path in instances(table, folder).items() if args.only.search(name)}
    if not files:
        parser.error(f"no instance matches {folder / table.pattern} and --only")
    tools = args.tools or args.data.resolve().parent / "tools"
    if args.table != "xhstt" and not tools.is_dir():
        parser.error(f"the checkers are not in {tools}; see --tools")
    limit = args.time_limit or table.time_limit
    settings = Settings(args.data, tools, args.backend, limit, args.workers, args.first, args.set)
    given = (args.table, args.backend, limit, args.workers, int(args.first), " ".join(args.set))

    def run(name: str, seed: int) -> Row:
        with tempfile.TemporaryDirectory() as scratch:
            row = measure(table, files[name], seed, settings, Path(scratch), not args.no_peer)
        return {"instance": name, "seed": seed, **row}

    rows = []
    pool = ThreadPoolExecutor(args.jobs)
    try:
        for ended in as_completed([pool.submit(run, name, seed) for seed in args.seeds for name in files]):
            rows.append(ended.result())
            _record(dict(zip(SETTINGS, given, strict=True)) | dict(rows[-1]), rows[-1], COLUMNS, args.output)
    finally:
        pool.shutdown(cancel_futures=True)
    print(*summary(table, rows), sep="\n")


def _record(row: Row, shown: Row, columns: Iterable[str], path: Path | None) -> None:
    texts = {key: round(value, 3) if isinstance(value, float) else value for key, value in shown.items()}
    print("  ".join(f"{key}={text}" for key, text in texts.items() if text != ""), flush=True)
    if path:
        with open(path, "a", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(columns))
            if file.tell() == 0:
                writer.writeheader()
            writer.writerow(row)


if __name__ == "__main__":
    main(sys.argv[1:])
