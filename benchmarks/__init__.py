"""Measurements on public instances. `python -m benchmarks --help` lists the tables."""
