"""The firmware's registers, and the emulator's, against Atmel's description of the chip."""

import re
from xml.etree import ElementTree

import pytest

from myoedge.resources import bundled
from myoedge.sim.due import clocks
from myoedge.sim.emulate import emulate

PORT = bundled("firmware") / "src" / "sam"

# From the ARMv7-M Architecture Reference Manual, B3.2 to B3.4. The SVD leaves the core out.
CORE = {
    "SYST_CSR": 0xE000E010,
    "SYST_RVR": 0xE000E014,
    "SYST_CVR": 0xE000E018,
    "SCB_VTOR": 0xE000ED08,
    "SCB_SHPR3": 0xE000ED20,
    "SCB_SHPR3_SYSTICK": (24, 8),
    "NVIC_ISER0": 0xE000E100,
    "SYST_CSR_ENABLE": (0, 1),
    "SYST_CSR_TICKINT": (1, 1),
    "SYST_CSR_CLKSOURCE": (2, 1),
}


@pytest.fixture(scope="module")
def svd(data):
    """By name: a register's address, a field's offset and width, or a value or ID's number."""
    facts = dict(CORE)
    root = ElementTree.parse(data.parent / "reference" / "ATSAM3X8E.svd")
    for unit in root.iter("peripheral"):
        for interrupt in unit.findall("interrupt"):
            facts[f"ID_{interrupt.findtext('name')}"] = int(interrupt.findtext("value"))
        for register in unit.iter("register"):
            short = re.sub(r"^(PMC|CKGR)_|_WAVE_EQ_1$", "", register.findtext("name"))
            name = f"{unit.findtext('name')}_{short}"
            facts[name] = sum(
                int(text, 0)
                for text in (unit.findtext("baseAddress"), register.findtext("addressOffset"))
            )
            for field in register.iter("field"):
                whole = f"{name}_{field.findtext('name')}"
                facts[whole] = int(field.findtext("bitOffset")), int(field.findtext("bitWidth"))
                for value in field.iter("enumeratedValue"):
                    facts[f"{whole}_{value.findtext('name')}"] = int(value.findtext("value"), 0)
    return facts


def declared(header):
    """Every constant of registers.h. One in a form that we cannot read is an error."""
    found = {}
    header = re.sub(r"//.*", "", header)
    for line in re.findall(r"^constexpr \w+ ([^;]+);", header, re.MULTILINE):
        for item in re.split(r",\s+(?=[A-Z])", " ".join(line.split())):
            if match := re.fullmatch(r"(\w+)(?:\{(0x\w+)\}| = (\d+))", item):
                found[match[1]] = int(match[2] or match[3], 0)
            elif match := re.fullmatch(r"(\w+)\{(\d+), (\d+)\}", item):
                found[match[1]] = int(match[2]), int(match[3])
            else:
                name, field, number = re.fullmatch(r"(\w+) = (\w+)\((\d+)\)", item).groups()
                assert name.startswith(field)
                found[name] = int(number)
    return found


def test_every_address_field_and_value_of_the_firmware(svd):
    ours = declared((PORT / "registers.h").read_text())
    assert len(ours) > 120
    assert ours == {name: svd.get(name) for name in ours}


def test_the_firmware_has_no_address_elsewhere():
    for path in PORT.rglob("*.*"):
        if path.name != "registers.h":
            assert not re.search(r"0x(400|E000)\w{4,5}\b", path.read_text(), re.IGNORECASE), path


def test_every_register_bit_and_clock_of_the_emulator(svd):
    for unit in emulate("due").chip.peripherals:
        for register, (offset, modelled) in unit.REGISTERS.items():
            if unit.name == "SCS":
                (address,) = (at for name, at in CORE.items() if name.endswith(f"_{register}"))
                assert unit.base + offset == address
                continue
            name = f"{unit.name}_{register}"
            assert unit.base + offset == svd[name], name
            fields = [v for k, v in svd.items() if k.startswith(f"{name}_") and type(v) is tuple]
            exist = sum({1 << bit for at, width in fields for bit in range(at, at + width)})
            assert modelled & ~exist == 0, name
            if unit.clock_of(register) is not None:
                owner = unit.name
                if owner.startswith("TC"):  # each has three channels, which are numbered through
                    owner = f"TC{3 * int(owner[-1]) + int(register[-1])}"
                assert unit.clock_of(register) == svd[f"ID_{owner}"], name
    for flag, bit in clocks._STATUS.items():
        assert bit == 1 << svd[f"PMC_SR_{flag}"][0]
