"""The scale of effort, which models and rules share. See docs/effort.md."""

FULL = 1000
"""Effort is counted in thousandths."""
MOST = 2 * FULL
"""A gesture can be made harder than it ever was in training, and this is where the count ends."""
NO_REST = 255
