"""Ask each chip's compiler for the sizes of the firmware's structs, and write boards/sizes.py.

That file is committed, because a budget must be known on a computer that has no compiler.
"""

import re
import subprocess
from pathlib import Path

from myoedge.boards import facts, sizes
from myoedge.boards.chips import Chip
from myoedge.resources import bundled

MODULE = Path(sizes.__file__)
_APPLICATION = {"store::Header": "store.h", "recalibration::State": "recalibration_state.h"}


def measure(chip: Chip) -> dict[str, int]:
    """The size of every struct of the core, and of those of the application that a budget needs."""
    firmware = bundled("firmware")
    structs = dict(_APPLICATION)
    for path in (firmware / "lib/myoedge/src/myoedge").rglob("*.h"):
        names = re.findall(r"^} (myo_\w+);", path.read_text("utf-8"), re.MULTILINE)
        structs |= dict.fromkeys(names, str(path))
    source = "".join(
        f'#include "{header}"\nchar size_{number}[sizeof({name})];\n'
        for number, (name, header) in enumerate(structs.items())
    )
    command = [chip.compiler, *chip.machine_flags, "-std=gnu++11", "-fno-common", "-S", "-o", "-"]
    command += [f"-I{firmware / 'src'}", f"-I{firmware / 'lib/myoedge/src'}", "-xc++", "-"]
    assembly = subprocess.check_output(command, input=source, text=True)
    found = dict(re.findall(r"\.size\s+size_(\d+), (\d+)", assembly))
    return {name: int(found[str(number)]) for number, name in enumerate(structs)}


def module_text() -> str:
    chips = {board.mcu: board for board in facts.BOARDS.values()}
    measured = {mcu: measure(chip) for mcu, chip in chips.items()}
    rows = ""
    for name in sorted(next(iter(measured.values()))):
        cells = ", ".join(f'"{mcu}": {found[name]}' for mcu, found in measured.items())
        rows += f'    "{name}": {{{cells}}},\n'
    about = "The bytes of each struct, by chip. `python -m myoedge.export.constants` writes this."
    return f'"""{about}"""\n\nSIZES = {{\n{rows}}}\n'
