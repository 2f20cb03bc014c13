import subprocess
from pathlib import Path

import pytest

from myoedge.resources import bundled


@pytest.mark.parametrize("tuned", [0, 1], ids=["calibration", "tuned numbers"])
@pytest.mark.parametrize(("page", "writes"), [(1, 1306), (256, 34)], ids=["EEPROM", "flash"])
def test_a_power_cut_at_any_write_leaves_the_old_record_or_the_new(tmp_path, page, writes, tuned):
    firmware, program = bundled("firmware"), tmp_path / "power_cuts"
    command = ["c++", "-std=c++11", "-O1", "-Wall", "-Wextra", "-Werror", f"-DPAGE={page}"]
    command += [f"-DTUNED={tuned}", "-D__AVR_ATmega2560__"]  # for the size of its storage
    command += [f"-I{firmware / 'src'}", f"-I{firmware / 'lib/myoedge/src'}", "-o", program]
    command += [Path(__file__).with_name("power_cuts.cpp"), firmware / "src/store.cpp"]
    subprocess.run(command, check=True)
    done = subprocess.run([program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    old, new = map(int, done.stdout.split())
    assert old + new == 7 * writes  # kinds of tear
    assert old > new > 0
