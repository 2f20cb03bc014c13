"""Programs that keep signals in a layout of their own, rearranged for `from_variables`."""

from typing import Any

import numpy as np

from myoedge.files.guards.limits import check_size
from myoedge.files.kinds import DIGITAL

Variables = dict[str, Any]


def rearranged(variables: Variables) -> Variables:
    """Return a MAT or HDF5 file's variables, as they are if their layout is not one of these."""
    for layout in _labchart, _opensignals:
        try:
            return layout(variables) or variables
        except (LookupError, ValueError, TypeError, AttributeError, ArithmeticError):
            continue
    return variables


def _labchart(variables: Variables) -> Variables:
    """All channels and blocks are joined in one vector. Return a struct for each."""
    titles = [title.strip() for title in np.atleast_1d(variables["titles"])]
    shape = np.reshape(variables["datastart"], (len(titles), -1)).shape
    defaults = {"scaleoffset": 0, "scaleunits": 1, "unittextmap": 0}
    tables = {key: np.full(shape, value) for key, value in defaults.items()} | variables
    starts, ends, rates, offsets, scales, unit_numbers = (
        np.reshape(tables[key], shape) for key in ("datastart", "dataend", "samplerate", *defaults)
    )
    units = dict(enumerate(np.atleast_1d(variables.get("unittext", "")), 1))
    data, has_blocks = variables["data"], shape[1] > 1
    structs: Variables = {}
    total = 0
    for at, start in np.ndenumerate(starts):
        if start > 0:
            values = data[int(start) - 1 : int(ends[at])]
            check_size(total := total + len(values), len(structs))
            if values.dtype.kind in "iu":  # floats are already in their units
                values = (values + float(offsets[at])) * float(scales[at])
            channel, block = at
            structs[f"channel{channel + 1}block{block + 1}"] = {
                "data": values,
                "name": titles[channel] + (f"[{block + 1}]" if has_blocks else ""),
                "rate": rates[at],
                "unit": units.get(int(unit_numbers[at]), ""),
            }
    if np.size(variables.get("com", ())):
        structs["events"] = _labchart_comments(variables, has_blocks)
    return structs


def _labchart_comments(variables: Variables, has_blocks: bool) -> Variables:
    """Each row of `com` has a channel, a block, a tick within it, a type and a text's number."""
    _, blocks, ticks, _, numbers = np.reshape(variables["com"], (-1, 5)).astype(int).T
    texts = np.atleast_1d(variables["comtext"])[numbers - 1]
    return {
        "onset": ticks / np.atleast_1d(variables["tickrate"])[blocks - 1],
        "duration": np.zeros(len(ticks)),
        "label": [
            text.strip() + (f"[{block}]" if has_blocks else "")
            for text, block in zip(texts, blocks, strict=True)
        ],
    }


def _opensignals(variables: Variables) -> Variables:
    """Each device has its samples under `raw` and `digital`. `support` is for the viewer's zoom."""
    devices = {}
    for address, device in variables.items():
        if isinstance(device, dict) and "nSeq" in device.get("raw", ()):
            settings = {key: item for key, item in device.items() if not isinstance(item, dict)}
            pins = {
                name: (pin if isinstance(pin, dict) else {"": pin})
                | {"name": name, "sensor": DIGITAL}
                for name, pin in device.get("digital", {}).items()
            }
            devices[address] = settings | {"raw": device["raw"], "digital": pins}
    return devices
