"""Searches that keep many timetables, on the annealer's penalty function. See docs/population.md."""
