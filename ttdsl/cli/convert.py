"""Write any input as a .tt rule file that means the same."""

import argparse

from ttdsl.cli import console, flags
from ttdsl.errors import InputError, Span
from ttdsl.files import write_atomically
from ttdsl.reports.files import check_writable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_file(parser)
    parser.add_argument("-o", "--output", required=True, metavar="OUT.tt", help="the rule file to write")


def run(args: argparse.Namespace) -> int:
    if not args.output.lower().endswith(".tt"):
        hint = "'ttdsl score FILE TIMETABLE -o OUT' converts a timetable"
        raise InputError(f"the extension must be .tt; {hint}", Span(args.output))
    check_writable(args.output)
    model = flags.load_model(args)
    flags.check_not_input(args.output, args)
    write_atomically(args.output, model.source.text.encode(errors="backslashreplace"))
    console.note(f"Saved {args.output}")
    return console.OK
