"""Runs `ttdsl solve` again and again, and kills each run at a later moment of its saving.

python -m tests.cli.killing FOLDER OUT...: run n has its outputs in FOLDER/n, where each held OLD before.
"""

import itertools
import os
import resource
import signal
import sys
from pathlib import Path

from tests import world
from ttdsl.cli import main

OLD = b"an earlier timetable"
_STEPS = ("open", "os.chmod", "os.mkdir", "os.remove", "os.rename", "os.rmdir", "os.truncate")


def solve(folder, names):
    outputs = [f"-o{folder / name}" for name in names]
    return main(["solve", str(world.RULES), "--backend", "scripted", "--json", *outputs])


def killed(folder, names, arrange):
    folder.mkdir()
    for name in names:
        (folder / name).write_bytes(OLD)
    if (child := os.fork()) == 0:
        arrange(folder)
        os._exit(solve(folder, names))
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


def before_step(number):
    """SIGKILL just before the process touches anything in the folder for the `number`th time."""

    def arrange(folder):
        steps = itertools.count(1)

        def hook(event, arguments):
            if event in _STEPS and str(folder) in str(arguments[0]) and next(steps) == number:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(hook)

    return arrange


def within_a_write(size):
    """The system ends the process as a file reaches `size` bytes."""

    def arrange(folder):
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    return arrange


if __name__ == "__main__":
    root, names = Path(sys.argv[1]), sys.argv[2:]
    (root / "whole").mkdir()
    assert solve(root / "whole", names) == 0
    for name in names:
        assert killed(root / name, names, within_a_write((root / "whole" / name).stat().st_size // 2))
    for number in itertools.count(1):
        if not killed(root / str(number), names, before_step(number)):
            break
