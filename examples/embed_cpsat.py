"""A host program adds a constraint of its own to the CP-SAT model, solves it and decodes the answer."""

from pathlib import Path

from ortools.sat.python import cp_model

import ttdsl

model = ttdsl.load(Path(__file__).with_name("school.tt"))
compiled = ttdsl.compile(model, "cpsat")

# The host knows what the rule file does not: the hall is free for Sport only at these times.
hall_is_free = ["Tue 3", "Thu 3"]
sport_starts = compiled.variables["Sport"]["start"]
compiled.native.add_exactly_one(sport_starts[slot] for slot in hall_is_free)

solver = cp_model.CpSolver()
solver.parameters.max_time_in_seconds = 30
status = solver.solve(compiled.native)

timetable = compiled.decode(solver)
sport = next(placement for placement in timetable if placement.lesson == "Sport")
print(f"{solver.status_name(status)}: Sport is on {sport.day} {sport.period}")
print(f"cost {ttdsl.score(model, timetable).cost}")
