"""Each rule fires when one of the real image's register accesses is changed or left out."""

import numpy as np
import pytest

from myoedge.boards.build import build
from myoedge.errors import DeviceError
from myoedge.link.device import Device
from myoedge.sim.due.chip import Chip
from myoedge.sim.emulate import emulate

PCER0, PCER1, MOR, PLLAR, MCKR, SR = (0x400E0600 + n for n in (0x10, 0x100, 0x20, 0x28, 0x30, 0x68))
FMR0, FMR1, WDT_CR, WDT_MR = 0x400E0A00, 0x400E0C00, 0x400E1A50, 0x400E1A54
PDR, PUDR, ABSR = 0x400E0E04, 0x400E0E60, 0x400E0E70
UART_MR, BRGR, ADC_MR, ADC_RPR = 0x400E0804, 0x400E0820, 0x400C0004, 0x400C0100
CMR0, RC0 = 0x40080004, 0x4008001C


def never(word):
    return []


MISTAKES = [  # the register, what is written in place of each word, and the complaint
    (PCER0, lambda w: [w & ~(1 << 8)], "UART CR is used without its clock"),
    (PCER0, lambda w: [w & ~(1 << 27)], "TC0 CMR0 is used without its clock"),
    (PCER0, lambda w: [w & ~(1 << 28)], "TC0 CMR1 is used without its clock"),
    (PCER1, lambda w: [w & ~(1 << 5)], "ADC MR is used without its clock"),
    (PCER1, lambda w: [w & ~(1 << 6)], "DACC PTCR is used without its clock"),
    (FMR0, lambda w: [3 << 8], "EFC0 has 3 wait states; 84 MHz needs 4"),
    (FMR1, never, "EFC1 has 0 wait states"),
    (MOR, lambda w: [w & ~0xFF0000], "without its key"),
    (MOR, lambda w: [w | 1 << 24], "clock order.*the crystal runs"),
    (MOR, lambda w: [w, w], "clock order.*without waiting for MOSCXTS"),
    (PLLAR, lambda w: [w & ~(1 << 29)], "bit 29"),
    (PLLAR, lambda w: [w, w], "clock order.*without waiting for LOCKA"),
    (MCKR, lambda w: [0x02], "clock order.*its source runs"),
    (MCKR, lambda w: [w & 3], "clock order.*168 MHz"),
    (MCKR, lambda w: [1 if w == 0x11 else w], "clock order.*only its source or prescaler"),
    (WDT_CR, never, "watchdog was not fed"),
    (WDT_CR, lambda w: [1], "without its key"),
    (WDT_MR, lambda w: [w, w], "one write only"),
    (WDT_MR, lambda w: [w & 0xFFFF], "before its window"),
    (PDR, lambda w: [w & ~(1 << 9)], "PA9 has not been handed to the UART"),
    (PDR, lambda w: [w & ~(1 << 8)], "PA8 has not been handed to the UART"),
    (ABSR, lambda w: [w | 1 << 9], "PA9 has not been handed to the UART"),
    (BRGR, lambda w: [w + 1], "baud mismatch: the UART is at 114130"),
    (BRGR, lambda w: [22 if w == 21 else w], "baud mismatch: the UART is at 238636"),
    (PLLAR, lambda w: [w - (2 << 16)], "baud mismatch: the UART is at 100000"),
    (UART_MR, never, "parity"),
    (UART_MR, lambda w: [w | 1 << 14], "unknown bits 0x4000 in UART MR"),
    (PUDR, never, "A1 is sampled with its pull-up on"),
    (ADC_MR, lambda w: [w & ~0xFF00], "ADC clock is 42 MHz"),
    (ADC_MR, lambda w: [w ^ 0b110], "not set to convert"),
    (ADC_RPR, lambda w: [0x80000], "not at RAM"),
    (CMR0, lambda w: [w & ~(3 << 16)], "no pulses"),
]


def record():
    with Device("sim://due") as device:
        return np.vstack([block.values for block in device.blocks(1000, 2, 0.1)])


def rewrite(monkeypatch, register, change, target=None):
    write = Chip.write

    def rewritten(chip, address, word):
        for each in change(word) if address == register else [word]:
            write(chip, target if target and address == register else address, each)

    monkeypatch.setattr(Chip, "write", rewritten)


def test_the_image_as_built_breaks_no_rule():
    assert record().shape == (100, 2)


@pytest.mark.parametrize(("register", "change", "complaint"), MISTAKES)
def test_a_mistake_stops_the_chip(monkeypatch, register, change, complaint):
    rewrite(monkeypatch, register, change)
    with pytest.raises(DeviceError, match=f"emulated Arduino Due stopped.*{complaint}"):
        record()


@pytest.mark.parametrize(
    ("target", "complaint"), [(UART_MR + 0x40, "unknown register 0x400e0844"), (SR, "read-only")]
)
def test_a_wrong_address_stops_the_chip(monkeypatch, target, complaint):
    rewrite(monkeypatch, UART_MR, lambda word: [word], target)
    with pytest.raises(DeviceError, match=complaint):
        record()


def test_a_wild_jump_stops_the_chip_for_good(tmp_path):
    image = bytearray(build("due").binary.read_bytes())
    image[4:8] = (0x10000001).to_bytes(4, "little")
    (tmp_path / "wild.bin").write_bytes(image)
    machine = emulate("due", image=tmp_path / "wild.bin")
    for _ in range(2):
        with pytest.raises(DeviceError, match="processor fault"):
            machine.run(0.01)
        machine.reset()


def test_the_sample_rate_comes_from_the_timer(monkeypatch):
    rewrite(monkeypatch, RC0, lambda word: [word * 5 // 4])
    with Device("sim://due") as device:
        events = device.port.machine.events = []
        list(device.blocks(1000, 1, 0.1))
    times = [event.time for event in events if event.kind == "conversion"]
    assert np.diff(times) == pytest.approx(1 / 800)


def test_a_host_at_another_baud_rate_hears_junk():
    machine = emulate("due")
    greeting = machine.run(0.1, baud=115_200)
    machine.reset()
    assert machine.run(0.1, baud=115_200) == greeting
    machine.reset()
    assert machine.run(0.1, baud=250_000) != greeting


def test_instructions_are_counted_exactly(tmp_path):
    """movw r0, #1000; then 1000 times: add.w r1, r1, #1; subs r0, #1; bne; then wfi."""
    code = bytes.fromhex("00800820 09000800 40f2e830 01f10101 0138 fbd1 30bf fee7")
    (tmp_path / "loop.bin").write_bytes(code)
    machine = emulate("due", image=tmp_path / "loop.bin")
    for _ in range(100):
        machine.run(0.0001)
    assert machine.chip.cpu.instructions == 1 + 3 * 1000 + 1
    with pytest.raises(DeviceError, match="watchdog was not fed for 16 s"):
        machine.run(17)
