import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
INSTALLED_AS = {"ttdsl": "ttdsl", "grammar": "ttdsl/grammar", "backends": "ttdsl/backends"}
HEAVY = {
    "ortools",
    "pysat",
    "pulp",
    "highspy",
    "numba",
    "numpy",
    "scipy",
    "matplotlib",
    "openpyxl",
    "rich",
    "distributed",
}


def python(*args, **options):
    done = subprocess.run(
        [sys.executable, *map(str, args)], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stderr
    return done


def test_the_wheel_is_complete_and_solves_outside_the_checkout(tmp_path):
    source = tmp_path / "source"
    for folder in INSTALLED_AS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    for file in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, source)
    expected = {
        f"{target}/{path.relative_to(source / folder).as_posix()}"
        for folder, target in INSTALLED_AS.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected
        wheel.extractall(tmp_path / "site")

    # -S leaves out the hook through which an editable install finds the checkout.
    path = os.pathsep.join([str(tmp_path / "site"), sysconfig.get_path("purelib")])
    command = ["-S", "-m", "ttdsl", "solve", ROOT / "examples" / "school.tt", "--backend", "sat", "--json"]
    assert '"optimal"' in python(*command, cwd=tmp_path, env={**os.environ, "PYTHONPATH": path}).stdout


@pytest.mark.parametrize(
    "command", [["--help"], ["check", ROOT / "examples" / "school.tt"]], ids=["help", "check"]
)
def test_light_commands_import_no_solver(command):
    lines = python("-X", "importtime", "-m", "ttdsl", *command).stderr.splitlines()
    imported = {line.split("|")[-1].strip().split(".")[0] for line in lines}
    assert "ttdsl" in imported
    assert not imported & HEAVY
