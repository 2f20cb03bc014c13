"""An integer model as one C header, which carries the firmware's own core."""

import re
import textwrap
from collections.abc import Iterable

from myoedge.boards import costs
from myoedge.dsp.integer_model import IntegerModel
from myoedge.resources import bundled

_INCLUDE = re.compile(r'^#include "(.+)"\n', re.MULTILINE)


def identifier(text: str) -> str:
    """A C identifier made from any text."""
    name = re.sub(r"[^0-9A-Za-z]+", "_", text).strip("_").lower()
    return (
        name
        if name[:1].isalpha() and not re.match("myo($|_)", name)
        else f"model_{name}".rstrip("_")
    )


def c_string(text: str) -> str:
    """A string literal in which nothing can end a string or comment, or form a trigraph."""
    plain = re.compile(rb"[0-9A-Za-z _.,:+=<>()-]")
    parts = (bytes([byte]) for byte in text.encode())
    return '"' + "".join(p.decode() if plain.match(p) else f"\\{p[0]:03o}" for p in parts) + '"'


def core_source(name: str = "myoedge.h", seen: set[str] | None = None) -> str:
    """A header of the core, with those that it includes written in, each once."""
    seen = set() if seen is None else seen
    path = next((bundled("firmware") / "lib/myoedge/src").rglob(name.rpartition("/")[2]))
    if path.name in seen:
        return ""
    seen.add(path.name)
    return _INCLUDE.sub(lambda found: core_source(found[1], seen), path.read_text("utf-8"))


def _braces(value: object) -> str:
    return "{" + ", ".join(map(_braces, value)) + "}" if isinstance(value, list) else str(value)


def _wrapped(items: Iterable[str]) -> str:
    return textwrap.fill(", ".join(items) + ",", 100, initial_indent="  ", subsequent_indent="  ")


def tables(model: IntegerModel, name: str) -> str:
    """The model's constants and its tables in flash. They need the core, and take no RAM."""
    pipeline, upper = model.pipeline, name.upper()
    rows = [f"  // {what}\n{_wrapped(map(str, row))}" for what, row in model.network.rows()]
    network = "\n".join(rows)
    return f"""\
#define {upper}_HASH 0x{model.hash:08X}UL
#define {upper}_CHANNELS {pipeline.channels}
#define {upper}_SCRATCH {sum(model.network.widths[:-1])}

// The analog pin of each channel; 0 is A0.
static const uint8_t {name}_pins[] MYO_FLASH = {_braces([n - 1 for n in model.inputs])};

static const myo_config {name}_config MYO_FLASH = {{
{_wrapped(map(_braces, pipeline.config()))}
}};

static const uint8_t {name}_network[] MYO_FLASH = {{
{network}
}};
"""


def c_header(model: IntegerModel, name: str = "model") -> str:
    """A header that compiles alone as C99 or C++11. Headers with other names can join it."""
    name = identifier(name)
    pipeline, upper = model.pipeline, name.upper()
    states = max((pipeline.channels - pipeline.aux) * len(pipeline.sections), 1)
    meaning = f"""\
// result.value is in units of 1 / {upper}_SCALE of {upper}_UNIT.
#define {upper}_SCALE 1e{model.decimals}
#define {upper}_UNIT {c_string(model.unit)}"""
    if model.labels:
        labels = ",\n    ".join(map(c_string, model.labels))
        meaning = f"""\
#define {upper}_CLASSES {len(model.labels)}

// The name of the class in result.value.
static inline const char *{name}_label(int32_t value) {{
  static const char *const labels[] = {{
    {labels}
  }};
  return value >= 0 && value < {upper}_CLASSES ? labels[value] : "";
}}"""
    return f"""\
// A myoedge model, for a {pipeline.adc.bits}-bit ADC that spans {pipeline.adc.volts:g} V.
//
//     static {name}_state state;
//     {name}_begin(&state);
//     // {pipeline.rate:g} times a second, with a count for each of {name}_pins:
//     if ({name}_feed(&state, counts)) use(state.result.value);
#ifndef MYOEDGE_MODEL_{upper}
#define MYOEDGE_MODEL_{upper}

{core_source()}
#define {upper}_RATE {pipeline.rate!r}
{tables(model, name)}
{meaning}

typedef struct {{
  myo_result result;
  myo_config config;
  myo_windows windows;
  myo_section_state filters[{states}];
  uint32_t memory[{costs.pipeline_memory(pipeline, 0) // 4}];
  int16_t scratch[{upper}_SCRATCH];
}} {name}_state;

// Starts from rest. The state must not move afterwards.
static inline void {name}_begin({name}_state *state) {{
  memset(&state->result, 0, sizeof state->result);
  myo_flash_copy(&state->config, &{name}_config, sizeof state->config);
  myo_filters_begin(&state->config, state->filters);
  myo_windows_begin(&state->windows, &state->config, state->memory);
}}

// Takes an ADC count for each channel. Returns true when state->result is new.
static inline bool {name}_feed({name}_state *state, const uint16_t *counts) {{
  int16_t samples[{upper}_CHANNELS];
  myo_filters_run(&state->config, state->filters, counts, samples);
  if (!myo_windows_feed(&state->windows, samples)) return false;
  myo_network_run({name}_network, state->windows.values, state->scratch, &state->result);
  return true;
}}

#endif
"""
