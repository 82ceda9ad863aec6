import os
import subprocess
import sys

import pytest

import ttdsl
from tests import world
from ttdsl.cli import COMMANDS, main

SCORE = ["score", str(world.RULES), str(world.STORED), "--show", "classes"]


def command(*words, **environment):
    return {"args": [sys.executable, "-m", "ttdsl", *words], "env": os.environ | environment, "timeout": 120}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help(name, capsys):
    assert main([name, "--help"]) == 0
    assert capsys.readouterr().out.startswith(f"usage: ttdsl {name}")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "commands:"),
        (["slove"], "did you mean 'solve'"),
        (["school.tt"], "try 'ttdsl solve school.tt'"),
        (["check"], "required: FILE"),
        (["check", "missing.tt"], "missing.tt: cannot be read"),
        (["check", "a\0.tt"], "cannot be read"),
        (["check", str(world.RULES), "--encoding", "shiftgis"], "there is no encoding 'shiftgis'"),
        (["check", "school.xlsx"], "ttdsl init"),
        (["score", "week.json", "week.tt"], "the problem comes first"),
        (["check", "notes.txt"], "the extension must be one of"),
    ],
)
def test_bad_usage_exits_with_2(words, message, capsys):
    assert main(words) == 2
    out, err = capsys.readouterr()
    assert message in err and not out


def test_help_is_a_command_too(capsys):
    assert main(["help", "solve"]) == 0
    assert capsys.readouterr().out.startswith("usage: ttdsl solve")


def test_a_converted_rule_file_still_finds_its_sheets(examples, tmp_path):
    assert main(["convert", str(examples / "kosen.tt"), "-o", str(tmp_path / "copy.tt")]) == 0
    assert len(ttdsl.load(tmp_path / "copy.tt").lessons) == 270


def test_an_ascii_terminal_gets_escapes():
    done = subprocess.run(**command(*SCORE, PYTHONIOENCODING="ascii"), capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert b"\\u4f50\\u85e4" in done.stdout and b"+---" in done.stdout


def test_a_closed_pipe_changes_neither_the_outputs_nor_the_status(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(
        **command(*SCORE, "-o", str(tmp_path / "t.csv")), stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr.decode().strip()) == (0, f"Saved {tmp_path / 't.csv'}")
