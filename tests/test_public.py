"""What is released stays. A line of data/public.txt may grow or be added, but nothing in it may go."""

import argparse
import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import ttdsl
from tests import world
from ttdsl.backends import protocol
from ttdsl.cli import COMMANDS, main
from ttdsl.ground.functions import AGGREGATES, FUNCTIONS
from ttdsl.ground.library import library, prelude

PINNED = Path(__file__).parent / "data" / "public.txt"


def parameters(function):
    signature = inspect.signature(function)
    bare = [one.replace(annotation=one.empty) for one in signature.parameters.values()]
    return str(inspect.Signature(bare))


def described(name, thing):
    if inspect.isfunction(thing):
        return name + parameters(thing)
    if thing is ttdsl.Model or not inspect.isclass(thing):
        return name
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    members = dict.fromkeys(one for one in [*fields, *vars(thing)] if not one.startswith("_"))
    return " ".join([f"{name}:", *members])


def command_line(name):
    parser = argparse.ArgumentParser(add_help=False)
    importlib.import_module(f"ttdsl.cli.{name}").add_arguments(parser)
    words = ("/".join(action.option_strings) or action.dest.upper() for action in parser._actions)
    return " ".join([f"ttdsl {name}", *words])


def json_keys(capsys, *words):
    main([*map(str, words), "--json"])
    return " ".join([f"{words[0]} --json:", *json.loads(capsys.readouterr().out)])


def surface(capsys):
    rules, stored, quick = world.RULES, world.STORED, ("--backend", "sat", "--workers", 1)
    return [
        *(described(f"ttdsl.{name}", getattr(ttdsl, name)) for name in ttdsl.__all__),
        *(described(f"protocol.{name}", getattr(protocol, name)) for name in protocol.__all__),
        *map(command_line, COMMANDS),
        json_keys(capsys, "solve", rules, "--first", *quick),
        json_keys(capsys, "score", rules, stored),
        json_keys(capsys, "explain", rules),
        json_keys(capsys, "relax", rules, *quick),
        json_keys(capsys, "replan", rules, stored, *quick),
        json_keys(capsys, "diff", rules, stored, stored),
        json_keys(capsys, "why", rules, stored, "Singing[1]"),
        " ".join(["functions:", *sorted([*FUNCTIONS, *AGGREGATES])]),
        *(f'hard "{rule.title}"' for rule in prelude()),
        *(f"rule {name}/{len(rule.parameters)}" for name, rule in sorted(library().items())),
    ]


def test_the_public_surface_is_as_released(capsys):
    assert surface(capsys) == PINNED.read_text(encoding="utf-8").splitlines()


def test_nothing_else_is_exported():
    assert sorted(dir(ttdsl)) == sorted([*ttdsl.__all__, "__version__"])
    assert not hasattr(ttdsl, "evaluate")
