"""Takes a working day from one teacher of `examples/kosen.tt` at a time, and times `ttdsl replan`.

python -m benchmarks.replanning [--cases 30]
"""

import argparse
import json
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import ttdsl

KOSEN = Path(__file__).resolve().parent.parent / "examples" / "kosen.tt"
TIME_LIMIT = 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=30)
    cases = parser.parse_args().cases
    model = ttdsl.load(KOSEN)
    timetable = ttdsl.solve(model, "sat", seed=1).timetable
    assert timetable is not None
    worked = Counter((t, meeting.day) for meeting in timetable for t in meeting.resources.get("teacher", ()))
    statuses, times = Counter[str](), []
    with tempfile.TemporaryDirectory() as folder:
        old, changed = Path(folder, "old.json"), Path(folder, "changed.tt")
        ttdsl.save_timetable(model, timetable, old)
        for teacher, day in random.Random(1).sample(list(worked), cases):
            rule = f'hard "Away": not busy("{teacher}", {day})'
            changed.write_text(f'include "{KOSEN.as_posix()}"\n{rule}\n', encoding="utf-8")
            command = [sys.executable, "-m", "ttdsl", "replan", str(changed), str(old), "--json"]
            began = time.monotonic()
            done = subprocess.run([*command, f"--time-limit={TIME_LIMIT}"], capture_output=True, check=False)
            answer = json.loads(done.stdout)
            times.append(time.monotonic() - began)
            statuses[answer["status"]] += 1
            told = f"{worked[teacher, day]} there, {answer['moved']} moved, {answer['status']}"
            print(f"{teacher} on {day}: {told}, {times[-1]:.1f} s", flush=True)
    print(f"{dict(statuses)}; median {statistics.median(times):.1f} s, most {max(times):.1f} s")


if __name__ == "__main__":
    main()
