"""Solvers. Each reads the IR alone and knows no rule by name and no file format."""
