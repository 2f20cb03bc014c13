"""Benchmarks: each figure beside its baseline, from one run. docs/benchmarks.md has the methods."""
