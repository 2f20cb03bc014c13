"""A firmware's model header builds only for the board that it was exported for."""

import re
import subprocess

import pytest

from myoedge.boards.build import build
from myoedge.boards.facts import DUE, MEGA, NANO, UNO
from myoedge.errors import ToolchainError
from myoedge.export.firmware import firmware_header
from myoedge.resources import bundled

MISMATCH = "myoedge_model.h was exported for"


def compile_model(folder, header, board):
    """Whether model.cpp compiles with this header, and what the compiler says."""
    (folder / "myoedge_model.h").write_text(header)
    command = ["avr-g++", f"-mmcu={board.mcu}"]
    if board.family == "sam":
        command = ["arm-none-eabi-g++", "-mthumb", "-mcpu=cortex-m3", "-D__SAM3X8E__"]
    firmware = bundled("firmware")
    command += ["-std=gnu++11", "-Os", "-Wall", "-Wextra", "-Werror"]
    command += [f"-DF_CPU={board.clock_hz}UL", f"-I{folder}", f"-I{firmware / 'lib/myoedge/src'}"]
    command += [
        "-c",
        firmware / "src/features/model.cpp",
        f"-I{firmware / 'src'}",
        "-o",
        folder / "model.o",
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    return done.returncode == 0, done.stderr


@pytest.mark.parametrize("built_for", [MEGA, UNO, DUE], ids=lambda board: board.name)
@pytest.mark.parametrize("made_for", [MEGA, UNO, NANO, DUE], ids=lambda board: board.name)
def test_a_header_names_its_board(made_for, built_for, models, tmp_path):
    built, said = compile_model(tmp_path, firmware_header(models["linear"], made_for), built_for)
    assert built == (made_for.mcu == built_for.mcu), said
    assert said == "" if built else f"{MISMATCH} the {made_for.title}" in said


def test_a_header_of_a_release_is_refused_with_what_to_do(models):
    header = re.sub("#define FLASHED_FEATURES.*", "", firmware_header(models["linear"], MEGA))
    with pytest.raises(ToolchainError, match=r"earlier myoedge.*myoedge export"):
        build(MEGA, header)


def test_an_unknown_feature_is_refused_by_name():
    with pytest.raises(ToolchainError, match="the feature 'wings'"):
        build(MEGA, '#define FLASHED_FEATURES "wings"')
