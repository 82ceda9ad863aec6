"""A third-party backend: a random walk that keeps every change that is no worse.

A backend is a module with OPTIONS and solve(job). This one scores whole timetables with the
evaluator, so it takes any rule and is only fit for small files.
"""

import random

from ttdsl.backends.protocol import ABSENT, UNPLACED, Candidate, Job, Option, Outcome, evaluate

OPTIONS = {"steps": Option(20_000, "Stop after this many changes.")}


def solve(job: Job) -> Outcome:
    model, rng = job.model, random.Random(job.seed)
    domains = [model.domain(variable) for variable in range(model.variable_count)]
    values = list(job.start or [rng.choice(domain) for domain in domains])
    best: tuple[int, list[int]] | None = None
    steps = 0
    while steps < job.options["steps"] and job.remaining():
        steps += 1
        tried = values.copy()
        for variable in rng.sample(range(len(values)), min(len(values), rng.randint(1, 2))):
            tried[variable] = rng.choice(domains[variable])
        for split in model.splits:  # the meetings that are held must be one of the lesson's ways to split
            held = tuple(meeting for meeting in split.meetings if tried[meeting] != ABSENT)
            option = held if held in split.options else rng.choice(split.options)
            for meeting in split.meetings:
                tried[meeting] = max(tried[meeting], UNPLACED) if meeting in option else ABSENT
        score = evaluate(model, tried)
        if best is None or (score.hard_violations, score.cost) <= best:
            values, best = tried, (score.hard_violations, score.cost)
            job.found(Candidate(tuple(values), tuple(score.cost) if score.valid else None))
            complete = UNPLACED not in values[: len(model.meetings)]
            if score.valid and (complete if job.first else not any(score.cost)):
                break
    return Outcome(statistics={"steps": steps})
