"""Read a file and report what is wrong with it, without solving it."""

import argparse
from collections import Counter

from ttdsl.cli import console, flags
from ttdsl.cli.explain import report_findings
from ttdsl.ir.model import Model
from ttdsl.reports.wording import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_file(parser)
    parser.add_argument("-v", "--verbose", action="store_true", help="tell what each rule compiles to")


def run(args: argparse.Namespace) -> int:
    model = flags.load_model(args)
    console.say(f"{args.file}: {_summary(model)}")
    return report_findings(model)


def _summary(model: Model) -> str:
    hard = sum(rule.hard for rule in model.rules)
    counts = {
        "slot": len(model.grid.slots),
        **Counter(resource.kind for resource in model.resources),
        "lesson": len(model.lessons),
        "meeting": len(model.meetings),
        "hard rule": hard,
        "soft rule": len(model.rules) - hard,
    }
    return ", ".join(counted(number, noun) for noun, number in counts.items())
