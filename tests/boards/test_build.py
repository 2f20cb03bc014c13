import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from elftools.elf.elffile import ELFFile

from myoedge.boards import build as building
from myoedge.boards import facts, pio, standin
from myoedge.boards.build import build
from myoedge.boards.upload import upload
from myoedge.errors import BudgetError, DeviceError, InputError, ToolchainError
from myoedge.hil.flash import flash

NO_FEATURES = '#define FLASHED_FEATURES ""\n'
SKETCH = b"""
#include <avr/io.h>
#if __has_include("myoedge_model.h")
#include "myoedge_model.h"
#else
volatile char table[] = "!!.!";
#endif
int main() { PORTB = table[PINB]; }
"""


@pytest.fixture
def sketch(monkeypatch, tmp_path):
    """The real project around a tiny program, with an empty cache whose path has a space."""
    files = {name: text for name, text in pio.project_files().items() if "/src/" not in name}
    files["firmware/src/main.cpp"] = SKETCH
    monkeypatch.setattr(pio, "project_files", lambda: dict(files))
    monkeypatch.setenv("MYOEDGE_CACHE", str(tmp_path / "my cache"))
    return files


@pytest.fixture
def only_apt(tmp_path_factory):
    """A PATH as on a Debian system with no compiler or uploader."""
    folder = tmp_path_factory.mktemp("bin")
    (folder / "apt-get").touch(0o755)
    return str(folder)


def test_plain_pio_builds_every_board_without_a_warning():
    with pio.project(pio.project_files()) as project:
        set_up = [sys.executable, "-m", "myoedge.boards.standin", ".venv/platformio"]
        subprocess.run(set_up, cwd=project, check=True)
        done = subprocess.run(
            [sys.executable, "-m", "platformio", "run", "-e", "mega", "-e", "uno", "-e", "due"],
            cwd=project,
            env={**os.environ, "PLATFORMIO_BUILD_FLAGS": "-Werror"},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        for name in ("mega", "uno", "due"):
            ours = build(name).binary
            assert (project / ".pio/build" / name / ours.name).read_bytes() == ours.read_bytes()


@pytest.mark.parametrize("name", facts.BOARDS)
def test_sizes_agree_with_the_elf(name):
    image = build(name)
    with image.elf.open("rb") as file:
        sizes = {section.name: section.data_size for section in ELFFile(file).iter_sections()}
    assert image.flash == sizes[".text"] + sizes.get(".data", 0)
    assert image.ram == sizes.get(".data", 0) + sizes[".bss"] + sizes.get(".noinit", 0)


def test_the_cache_follows_sources_and_model_and_stays_small(sketch, monkeypatch):
    monkeypatch.setattr(building, "KEPT_IMAGES", 2)
    with ThreadPoolExecutor(2) as pool:
        first, twin = pool.map(build, ["mega", "mega"])
    assert first == twin
    first.binary.unlink()
    assert build("mega").binary.is_file()
    with monkeypatch.context() as patch:
        patch.setattr(pio, "run", lambda *_, **__: pytest.fail("compiled again"))
        assert build("mega") == first

    with_model = build("mega", NO_FEATURES + "volatile char table[100];")
    assert (with_model.ram, with_model.build_id) == (100, first.build_id)
    sketch["firmware/src/main.cpp"] += b"// changed\n"
    assert build("mega").build_id != first.build_id
    assert with_model.elf.exists()
    assert not first.elf.exists()


@pytest.mark.parametrize("padding", [0, 15])  # inside one line of the HEX file, and across two
def test_no_mega_image_holds_the_bytes_that_hang_its_bootloader(sketch, padding):
    table = f'const char table[] __attribute__((progmem, aligned(16))) = "{"." * padding}!!!";'
    with pytest.raises(ToolchainError, match="21 21 21"):
        build("mega", NO_FEATURES + table)


def test_failures_name_their_cause(sketch, monkeypatch, only_apt):
    with pytest.raises(BudgetError, match="Uno"):
        build("uno", NO_FEATURES + "volatile char table[2049];")
    with pytest.raises(ToolchainError, match="nonsense"):
        build("uno", NO_FEATURES + "nonsense table;")
    with pytest.raises(InputError, match="mega, due, uno, nano"):
        build("leonardo")
    monkeypatch.setenv("MYOEDGE_PLATFORM", "standin")
    monkeypatch.setenv("PATH", only_apt)
    with pytest.raises(ToolchainError, match="apt install gcc-avr"):
        build("uno")


@pytest.fixture
def uploader(tmp_path, monkeypatch):
    """Put a shell script in an uploader's place, and return a pty and a log of its calls."""
    ours, theirs = os.openpty()
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")

    def install(name, body):
        (tmp_path / name).write_text(f'#!/bin/sh\necho "$*" >> {tmp_path}/calls\n{body}\n')
        (tmp_path / name).chmod(0o755)
        return os.ttyname(theirs), tmp_path / "calls"

    yield install
    os.close(ours)
    os.close(theirs)


def test_a_nano_is_tried_at_both_bootloaders_speeds(uploader):
    port, calls = uploader("avrdude", 'case "$*" in *57600*) ;; *) exit 1 ;; esac')
    upload(build("nano"), "nano", port)
    assert [call.split(" -b ")[1].split()[0] for call in calls.read_text().splitlines()] == [
        "115200",
        "57600",
    ]


@pytest.mark.parametrize(
    ("usage", "flags"),
    [("-U, --force_usb_port=true/false", "-U false"), ("-U, --usb-port[=BOOL]", "--usb-port=0")],
    ids=["1.7", "1.9"],
)
def test_each_bossac_gets_its_own_flags(uploader, usage, flags):
    port, calls = uploader("bossac", f"echo '{usage}'")
    upload(build("due"), "due", port)
    assert f"{flags} --erase --write --verify --boot .pio" in calls.read_text()


def test_bossac_is_tried_again_when_the_monitor_answers_late(uploader, tmp_path):
    fails_once = f"[ $1 = --help ] || [ -e {tmp_path}/tried ] || ! touch {tmp_path}/tried"
    port, calls = uploader("bossac", fails_once)
    upload(build("due"), "due", port)
    assert calls.read_text().count("--write") == 2


def test_bare_pio_uploads_one_image(uploader):
    port, calls = uploader("avrdude", "")
    uploader("bossac", "")
    files = pio.project_files() | {".pio/build/mega/firmware.hex": b""}
    files |= {".pio/build/uno/firmware.hex": b"", ".pio/build/due/firmware.bin": b""}
    with pio.project(files) as project:
        standin.install(project / "core")
        options = ["--disable-auto-clean", "-t", "nobuild", "-t", "upload", "--upload-port", port]
        subprocess.run(
            [sys.executable, "-m", "platformio", "run", *options],
            cwd=project,
            env={**os.environ, "PLATFORMIO_CORE_DIR": str(project / "core")},
            check=True,
        )
    assert [call.split()[:2] for call in calls.read_text().splitlines()] == [["-p", "atmega2560"]]


def test_a_linked_port_reaches_bossac_by_its_real_name(uploader, tmp_path):
    """The official platform keeps only the last part of the path, which bossac seeks in /dev."""
    port, calls = uploader("bossac", "")
    link = tmp_path / "usb-Arduino_Due_Prog._Port-if00"
    link.symlink_to(port)
    upload(build("due"), "due", str(link))
    assert f"--port={port.removeprefix('/dev/')} " in calls.read_text()


def test_pio_finds_a_board_by_the_usb_ids_that_myoedge_knows():
    boards = json.loads(pio.project_files()["firmware/standin/boards.json"])
    for name, board in [("megaatmega2560", facts.MEGA), ("uno", facts.UNO), ("due", facts.DUE)]:
        listed = {(int(vid, 16), int(pid, 16)) for vid, pid in boards[name]["build"]["hwids"]}
        assert listed == set(board.usb_ids)
    assert {(0x2341, 0x0210), (0x2341, 0x0242)} < set(facts.MEGA.usb_ids)
    assert (0x2341, 0x006A) in facts.UNO.usb_ids


@pytest.mark.parametrize(("board", "waits"), [("nano", [True, False]), ("uno", [])])
def test_flash_says_what_a_nano_waits_for(uploader, board, waits):
    port, _ = uploader("avrdude", "exit 1")
    said = []
    with pytest.raises(DeviceError, match="failed"):
        flash(board, port, progress=said.append)
    assert ["a minute" in line for line in said if "bootloader" in line] == waits


def test_failed_uploads_name_their_cause(uploader, monkeypatch, only_apt):
    image = build("mega")
    port, _ = uploader("avrdude", "echo 'avrdude error: timeout'; exit 1")
    with pytest.raises(DeviceError, match=r"(?s)`board`.*avrdude error: timeout"):
        upload(image, "mega", port)
    with pytest.raises(DeviceError, match="no serial port"):
        upload(image, "mega", str(image.elf))
    monkeypatch.setenv("PATH", only_apt)
    assert not shutil.which("avrdude")
    with pytest.raises(ToolchainError, match="apt install avrdude"):
        upload(image, "mega", port, emulated=True)
