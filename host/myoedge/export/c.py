"""An integer model as one C header, which carries the firmware's own core."""

import re
from collections.abc import Sequence

from myoedge.boards.memory import pipeline_memory
from myoedge.export import c_stages
from myoedge.export.rules import rules_headers, rules_source
from myoedge.export.text import fill, wrapped
from myoedge.export.vectors import burst_samples, checksum, vectors
from myoedge.export.wiring import GPIO_BOARDS
from myoedge.features.scale import Scale
from myoedge.resources import bundled
from myoedge.rules.rules import Rules
from myoedge.stages.integer_model import IntegerModel

_INCLUDE = re.compile(r'^#include "(.+)"\n', re.MULTILINE)
_GPIO_ENTRY = 128  # kGpio in arduino_board.h


def identifier(text: str) -> str:
    """A C identifier made from any text."""
    name = re.sub(r"[^0-9A-Za-z]+", "_", text).strip("_").lower()
    clashes_with_core = re.match("myo($|_)", name)
    if name[:1].isalpha() and not clashes_with_core:
        return name
    return f"model_{name}".rstrip("_")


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
    return _INCLUDE.sub(lambda include: core_source(include[1], seen), path.read_text("utf-8"))


def _braces(value: object) -> str:
    return "{" + ", ".join(map(_braces, value)) + "}" if isinstance(value, list) else str(value)


def _pin_table(model: IntegerModel, gpios: Sequence[int]) -> list[int]:
    """An ESP32's pins go by number, because its boards disagree about their names."""
    if gpios and set(gpios) <= set(GPIO_BOARDS["esp32"].gpios):
        return [_GPIO_ENTRY + gpio for gpio in gpios]
    return [number - 1 for number in model.inputs]


def _wiring(model: IntegerModel, name: str, gpios: Sequence[int]) -> str:
    lists = {"PIN_TABLE": _pin_table(model, gpios), "GPIOS": gpios}
    return "\n".join(
        f"#define {name.upper()}_{key} {', '.join(map(str, numbers))}"
        for key, numbers in lists.items()
        if numbers
    )


def _scale(scale: Scale, name: str) -> str:
    upper = name.upper()
    return f"""

// A sample in the unit of the training files is sample * gain + offset counts, rounded and held to
// the ADC's range. If CENTRED, first take each EMG channel's mean from its samples.
#define {upper}_INPUT_GAINS {", ".join(map(repr, scale.gain))}
#define {upper}_INPUT_OFFSETS {", ".join(map(repr, scale.offset))}
#define {upper}_INPUT_CENTRED {int(scale.centred)}"""


def settings(model: IntegerModel, name: str, gpios: Sequence[int] = ()) -> str:
    """The model's constants, and its pins and pipeline in flash."""
    pipeline, upper = model.pipeline, name.upper()
    return f"""\
#define {upper}_HASH 0x{model.hash:08X}UL
#define {upper}_CHANNELS {pipeline.channels}
{c_stages.defines(model, name)}
// The analog pin of each channel; 0 is A0, and {_GPIO_ENTRY} + n is an ESP32's GPIO n.
static const uint8_t {name}_pins[] MYO_FLASH = {_braces(_pin_table(model, gpios))};

static const myo_config {name}_config MYO_FLASH = {{
{wrapped(pipeline.config().c_initializer()[1:-1].split(", "))}
}};
"""


def tables(model: IntegerModel, name: str, gpios: Sequence[int] = ()) -> str:
    """The model's constants and all its tables in flash. They need the core, and take no RAM."""
    of_stages = "".join(f"\nstatic {c_stages.definition(each, name)}" for each in model.tables)
    text = settings(model, name, gpios) + of_stages
    if model.rules.on_board:
        text += f"\n#define {name.upper()}_OUTPUTS {len(model.rules.wires)}\n"
        text += _hand(model.rules, name) + rules_source(model.controller(), name)
    return text


def _hand(rules: Rules, name: str) -> str:
    """Lists for an initialiser: the pins of the switches, and the names of the grips."""
    grips = rules.hand.grips if rules.hand else ()
    lists = {
        "SWITCH_PINS": [str(pin) for pin in rules.switches],
        "GRIPS": [c_string(grip.name) for grip in grips],
    }
    return "".join(
        f"#define {name.upper()}_{key} {', '.join(items)}\n"
        for key, items in lists.items()
        if items
    )


def _table_checksum(model: IntegerModel) -> int:
    """Of the bytes of every table, on a little-endian processor."""
    data = model.pipeline.config_bytes() + b"".join(each.data for each in model.tables)
    return checksum(data + (model.controller().table_bytes() if model.rules.on_board else b""))


def _self_check(model: IntegerModel, name: str) -> dict[str, str]:
    """The parts of NAME_self_check that depend on the stages."""
    upper, bipolar = name.upper(), str(model.pipeline.bipolar).lower()
    arguments = f"&noise, counts, {upper}_CHANNELS, {upper}_ADC_BITS, {bipolar}"
    noise = [f"myo_noise_next({arguments});"]
    if burst := burst_samples(model):
        noise = [f"if (noise.samples > 2UL * {burst}) return false;"]
        noise.append(f"myo_noise_burst({arguments}, {burst});")
    features = c_stages.features(model, name) or "state->windows.values"
    sums = [f"myo_check_result(total, {features}, {model.shape.inputs}, &state->result)"]
    if model.gives("efforts"):
        sums.append("myo_check_add(total, state->result.effort)")
    names = [f"{name}_{each.name}" for each in model.tables]
    return {
        "check_tables": "\n".join(
            f"  total = myo_check_flash(total, &{n}, sizeof {n});" for n in names
        ),
        "next_noise": "\n".join(f"      {line}" for line in noise),
        "check_result": "\n".join(f"    total = {each};" for each in sums),
    }


def _meaning(model: IntegerModel, name: str) -> str:
    upper = name.upper()
    if not model.labels:
        takes = "// Feed it the STIMULUS, not a sensor: it predicts the EMG, for every sample.\n"
        note = takes if model.follows_stimulus else ""
        return f"""\
{note}// result.value is in units of 1 / {upper}_SCALE of {upper}_UNIT.
#define {upper}_SCALE 1e{model.decimals}
#define {upper}_UNIT {c_string(model.unit)}"""
    labels = ",\n    ".join(map(c_string, model.labels))
    return f"""\
#define {upper}_CLASSES {len(model.labels)}

// The name of the class in result.value.
static inline const char *{name}_label(int32_t value) {{
  static const char *const labels[] = {{
    {labels}
  }};
  return value >= 0 && value < {upper}_CLASSES ? labels[value] : "";
}}"""


def c_header(
    model: IntegerModel, name: str = "model", gpios: Sequence[int] = (), scale: Scale | None = None
) -> str:
    """A header that compiles alone as C99 or C++11. Headers with other names can join it.

    `gpios` are the channels' pins on a Pico or an ESP32, as `wire` gives them. `scale` turns
    the values of the training files into counts.
    """
    name, pipeline, expected = identifier(name), model.pipeline, vectors(model)
    parts = ["myoedge.h", *c_stages.kernels(model), "check.h"]
    if model.rules.on_board:
        parts += rules_headers(model.controller())
    seen: set[str] = set()
    return fill(
        "model.h",
        name=name,
        NAME=name.upper(),
        core="\n".join(filter(None, (core_source(part, seen) for part in parts))),
        rate=repr(pipeline.rate),
        bits=pipeline.adc.bits,
        volts=f"{pipeline.adc.volts:g}",
        millivolts=round(1000 * pipeline.adc.volts),
        wiring=_wiring(model, name, gpios) + (_scale(scale, name) if scale else ""),
        tables=tables(model, name, gpios),
        meaning=_meaning(model, name),
        states=max((pipeline.channels - pipeline.aux) * len(pipeline.sections), 1),
        words=pipeline_memory(pipeline, 0) // 4,
        members=c_stages.members(model),
        stages=c_stages.functions(model, name),
        **_self_check(model, name),
        skipped=expected.skipped,
        count=len(expected.rows),
        vectors=wrapped(f"{{{value & 0xFFFFFFFF}U,{total}U}}" for value, total in expected.rows),
        checksum=_table_checksum(model),
    )
