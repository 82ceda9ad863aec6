"""Runs backends side by side, on this machine or a cluster, and reports how they did."""
