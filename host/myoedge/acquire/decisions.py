"""Decisions that this computer makes, where a board sends none."""

from collections import deque
from contextlib import closing

import numpy as np

from myoedge.acquire.source import Items, LiveSource
from myoedge.link.items import Block, Decision, Prediction
from myoedge.rules.state import Decisions, WindowResults
from myoedge.stages.integer_model import IntegerModel


def decision_at(decisions: Decisions, row: int) -> Decision:
    index, state, value = decisions.at[row], decisions.state[row], decisions.value[row]
    levels, grip = tuple(decisions.levels[row].tolist()), int(decisions.grip[row])
    return Decision(int(index), int(state), int(value), levels, grip, bool(decisions.locked[row]))


def _results(window: Prediction) -> WindowResults:
    fields = window.index, window.value, window.confidence, window.effort, window.rejected
    return WindowResults(*(np.array([int(field or 0)]) for field in fields))


def add_decisions(source: LiveSource) -> None:
    """Have a board that runs a model, and sends only its predictions, yield decisions too."""
    running, read = source.model, source.read
    assert isinstance(running, IntegerModel)

    def with_decisions(items: Items) -> Items:
        controller = running.controller()
        waiting: deque[Prediction] = deque()  # for their samples, which travel in other frames
        counts, first = np.empty((0, len(source.signals)), np.int64), 0
        with closing(items):
            for item in items:
                yield item
                if isinstance(item, Prediction):
                    waiting.append(item)
                elif isinstance(item, Block) and len(item.values):
                    # A gap is filled with the samples after it, so that it is not taken for flat.
                    filling = np.resize(item.values, (item.lost, counts.shape[1]))
                    counts = np.vstack([counts, filling, item.values])
                while waiting and waiting[0].index < first + len(counts):
                    window = waiting.popleft()
                    due = max(window.index + 1 - first, 0)
                    decisions = controller.follow(counts[:due], _results(window))
                    yield decision_at(decisions.after(np.array([window.index])), 0)
                    counts, first = counts[due:], first + due

    source.read = lambda seconds: with_decisions(read(seconds))
