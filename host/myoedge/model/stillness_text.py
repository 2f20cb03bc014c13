"""The scores under `stillness`, in words. See docs/stillness.md."""

from collections.abc import Mapping
from typing import Any

from myoedge.reprs import counted

_LASTING = 0.01  # the share of the time from which false activations are said to take it


def stillness_rows(scores: Mapping[str, Any]) -> dict[str, str]:
    """Each figure under its title."""
    ignored = ", ".join(scores["ignored"])
    rows = _rows(scores, "false activations", "gestures caught", ignored or "rest")
    if scores["gestures"]:
        rows["set off another too"] = f"{scores['also_another']:.1%}"
    if wake := scores["wake"]:
        rows |= _rows(wake, "false wakes", f"'{wake['label']}' caught", ignored or "all else")
    return rows


def stillness_lines(scores: Mapping[str, Any] | None) -> list[str]:
    if not scores:
        return []
    rows = stillness_rows(scores)
    width = max(map(len, rows), default=0)
    lines = (f"  {title:{width}}  {text}" for title, text in rows.items())
    return [f"Staying still, on {scores['split']}", *lines]


def _rows(counts: Mapping[str, Any], false: str, caught: str, during: str) -> dict[str, str]:
    rows = {}
    if counts["minutes"]:
        low, high = counts["false_per_hour_interval"]
        rows[false] = (
            f"{counts['false_per_hour']:.0f} an hour (95% interval {low:.0f} to {high:.0f}): "
            f"{counts['false_activations']} in {counts['minutes']:.1f} minutes of {during}"
        )
        if counts["false_share"] >= _LASTING:
            rows[false] += f", on for {counts['false_share']:.0%} of that time"
    if counts["gestures"]:
        low, high = counts["caught_interval"]
        of = counted(counts["gestures"], "repetition")
        rows[caught] = f"{counts['caught']:.1%} of {of} ({low:.0%} to {high:.0%})"
        if counts["delay_s"] is not None:
            rows[caught] += f", after a median of {counts['delay_s']:.2f} s"
    return rows
