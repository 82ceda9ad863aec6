"""What the CP-SAT, SAT and MIP backends share: the order of the search, and a process to run it in."""
