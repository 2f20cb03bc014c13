"""Each chip that the firmware runs on, as one record.

After a change, `python -m myoedge.export.constants` writes firmware/src/board.h from these.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from myoedge.dsp.adc import Adc


@dataclass(frozen=True)
class Cycles:
    """The price in CPU cycles of each piece of work."""

    second: float  # of running at all: the clock and the statuses
    scan: float
    sample: float
    scale: float
    section: float
    sums: float  # for each channel
    sum: float
    plain: float  # more for each sum, where a feature keeps the tuned kernel out
    byte: float
    frame: float
    difference: float  # for each sample, when packing losslessly
    window: float
    value: float
    log: float
    root: float  # a long division and a square root
    input: float
    neuron: float
    weight: float
    regression: float
    tap: float  # one weight of a NARX delay line, for one sample
    unit: float  # all else that a NARX unit takes
    servo: float  # each second, for its edges
    servos: float  # each second, for having any


# Fitted to the load that the emulated AVR reports, and rounded up. The Due's are twice the
# emulator's instruction counts, to allow for wait states and instructions of several cycles.
_AVR_CYCLES = Cycles(
    second=180_000,
    scan=560,
    sample=62,
    scale=40,
    section=190,
    sums=78,
    sum=16,
    plain=20,
    byte=79,
    frame=400,
    difference=180,
    window=1550,
    value=60,
    log=105,
    root=1750,
    input=80,
    neuron=150,
    weight=20,
    regression=900,
    tap=60,  # These two are rough, since no AVR is given NARX.
    unit=600,
    servo=66_000,
    servos=30_000,
)
_CORTEX_M3_CYCLES = Cycles(
    second=500_000,
    scan=800,
    sample=60,
    scale=40,
    section=150,
    sums=80,
    sum=12,
    plain=15,
    byte=100,
    frame=400,
    difference=80,
    window=1000,
    value=30,
    log=60,
    root=1500,
    input=60,
    neuron=80,
    weight=12,
    regression=100,
    # These two price the compiled loop by ARM's table (DDI 0337), with the weights in RAM and the
    # flash's four wait states.
    tap=3.1,
    unit=170,
    servo=15_000,
    servos=0,
)


@dataclass(frozen=True)
class Chip:
    """A chip, with its clock and pins as on an Arduino. Sizes are in bytes."""

    mcu: str
    wire_id: int  # that it greets with
    family: str  # its port's folder in firmware/src
    chip_condition: str  # the preprocessor's test for a build for it
    compiler: str
    machine_flags: tuple[str, ...]
    binary: str  # the suffix of the file that gets uploaded
    uploader: str
    clock_hz: int
    cycles: Cycles = field(repr=False)
    adc: Adc
    max_rate: int  # samples a second, of one channel
    adc_rate: int  # over all channels, at full accuracy
    ram: int
    storage: int  # that survives power-off: the EEPROM, or the last pages of flash
    storage_page: int  # of that, which a power cut in a write may ruin whole
    alignment: int  # the most that its compiler gives a struct that has no 64-bit field

    # What the firmware sets aside.
    run_memory: int  # for filters, windows, stages, rules and frames
    send_queue: int
    scan_queue: int  # in 16-bit words
    max_table: int  # flash for a network, unless the code that its model needs leaves less

    ports: str = field(repr=False)  # the port and the bit of each numbered pin, from pin 0
    # The pins that have PWM: a timer and its unit, as in the port's pwm.h.
    timers: Mapping[int, tuple[int, int]] = field(repr=False, hash=False)
    pwm_step: int  # the cycles that a period of PWM is a multiple of
    pwm_takes_turns: bool  # whether only one pin at a time can have it above hearing
    reserved: Mapping[int, str] = field(repr=False, hash=False)  # pins that outputs cannot have


_RESERVED = {
    **dict.fromkeys((0, 1), "carries the serial link"),
    13: "has the LED, which lights while the board starts",
    **dict.fromkeys((20, 21), "has a pull-up resistor, and so is high while the board starts"),
}

ATMEGA2560 = Chip(
    mcu="atmega2560",
    wire_id=1,
    family="avr",
    chip_condition="defined(__AVR_ATmega2560__)",
    compiler="avr-g++",
    machine_flags=("-mmcu=atmega2560",),
    binary=".hex",
    uploader="avrdude",
    clock_hz=16_000_000,
    cycles=_AVR_CYCLES,
    adc=Adc(10, 5.0),
    max_rate=4000,
    adc_rate=8000,  # a conversion every 125 us
    ram=8192,
    storage=4096,
    storage_page=1,
    alignment=1,
    run_memory=5120,
    send_queue=1024,
    scan_queue=432,
    max_table=32_767,  # the largest array that avr-gcc makes
    ports="""
        E0 E1 E4 E5 G5 E3 H3 H4 H5 H6 B4 B5 B6 B7 J1 J0 H1 H0 D3 D2 D1 D0 A0 A1 A2 A3 A4 A5 A6 A7
        C7 C6 C5 C4 C3 C2 C1 C0 D7 G2 G1 G0 L7 L6 L5 L4 L3 L2 L1 L0 B3 B2 B1 B0""",
    timers={2: (3, 1), 3: (3, 2), 5: (3, 0), 6: (4, 0), 7: (4, 1), 8: (4, 2)}
    | {44: (5, 2), 45: (5, 1), 46: (5, 0)},
    pwm_step=8,
    pwm_takes_turns=False,
    reserved=_RESERVED,
)
ATMEGA328P = replace(
    ATMEGA2560,
    mcu="atmega328p",
    wire_id=3,
    chip_condition="defined(__AVR_ATmega328P__)",
    machine_flags=("-mmcu=atmega328p",),
    ram=2048,
    storage=1024,
    run_memory=1000,
    send_queue=224,
    scan_queue=54,
    max_table=10_000,
    ports="D0 D1 D2 D3 D4 D5 D6 D7 B0 B1 B2 B3 B4 B5",
    timers={5: (0, 1), 6: (0, 0)},
    pwm_takes_turns=True,
)
SAM3X8E = Chip(
    mcu="at91sam3x8e",
    wire_id=2,
    family="sam",
    chip_condition="defined(__SAM3X8E__)",
    compiler="arm-none-eabi-g++",
    machine_flags=("-mthumb", "-mcpu=cortex-m3", "-D__SAM3X8E__"),
    binary=".bin",
    uploader="bossac",
    clock_hz=84_000_000,
    cycles=_CORTEX_M3_CYCLES,
    adc=Adc(12, 3.3),
    max_rate=4000,
    adc_rate=48_000,
    ram=98_304,
    storage=16_384,
    storage_page=256,
    alignment=4,
    run_memory=49_152,
    send_queue=4096,
    scan_queue=3328,
    max_table=450_000,
    ports="""
        A8 A9 B25 C28 C26 C25 C24 C23 C22 C21 C29 D7 D8 B27 D4 D5 A13 A12 A11 A10 B12 B13 B26 A14
        A15 D0 D1 D2 D3 D6 D9 A7 D10 C1 C2 C3 C4 C5 C6 C7 C8 C9 A19 A20 C19 C18 C17 C16 C15 C14
        C13 C12 B21 B14""",
    timers={3: (1, 1), 5: (0, 1), 6: (7, 0), 7: (6, 0), 8: (5, 0), 9: (4, 0), 11: (2, 1)},
    pwm_step=2,
    pwm_takes_turns=False,
    reserved=_RESERVED | {22: "enables the stimulator"},
)
