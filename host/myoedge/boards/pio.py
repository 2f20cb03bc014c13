"""Run PlatformIO on a private copy of the firmware project."""

import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from shutil import which

from myoedge import system
from myoedge.boards import standin
from myoedge.errors import InputError
from myoedge.resources import bundled


def project_files() -> dict[str, bytes]:
    """Everything that a build reads, by its path in the project. No model is among it."""
    firmware = bundled("firmware")
    paths = [bundled("platformio.ini"), *firmware.glob("*.py")]
    paths += [path for part in ("lib", "src", "standin") for path in (firmware / part).rglob("*")]
    return {
        path.relative_to(firmware.parent).as_posix(): path.read_bytes()
        for path in sorted(paths)
        if path.is_file() and path.suffix != ".pyc"
    }


@contextmanager
def project(files: Mapping[str, bytes]) -> Iterator[Path]:
    """A temporary folder that holds `files`, so that no two runs share any state."""
    # On Windows a virus scanner may still hold a new file, which must not fail a finished build.
    with tempfile.TemporaryDirectory(prefix="myoedge-", ignore_cleanup_errors=True) as name:
        for relative, content in files.items():
            path = Path(name, relative)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        yield Path(name)


def uses_standin(tool: str) -> bool:
    """The stand-in serves when `tool` is on PATH, unless MYOEDGE_PLATFORM says otherwise."""
    choice = os.environ.get("MYOEDGE_PLATFORM", "")
    if choice not in ("", "standin", "official"):
        raise InputError(f"MYOEDGE_PLATFORM is '{choice}'; it can be standin or official")
    return choice == "standin" if choice else which(tool) is not None


def run(
    folder: Path, env: str, *options: str, on_standin: bool, flags: Sequence[str] = ()
) -> tuple[bool, str]:
    """Call `pio run` in a project. Return whether it succeeded, and all that it printed."""
    variables = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("PLATFORMIO_") or name == "PLATFORMIO_CORE_DIR"
    }
    variables["PLATFORMIO_DISABLE_UPGRADE_CHECK"] = "true"
    variables["PLATFORMIO_SETTING_ENABLE_TELEMETRY"] = "no"
    variables["PYTHONIOENCODING"] = "utf-8"  # as it is read below, whatever the code page
    variables["PLATFORMIO_BUILD_FLAGS"] = " ".join(flags)
    if system.current() == "windows" and platform.machine() == "ARM64":
        # PlatformIO has no compilers for Windows on ARM, which runs those for x64.
        variables["PLATFORMIO_SYSTEM_TYPE"] = "windows_amd64"
    if on_standin:
        standin.install(folder / "core")
        variables["PLATFORMIO_CORE_DIR"] = str(folder / "core")
    done = subprocess.run(
        [sys.executable, "-m", "platformio", "run", "--disable-auto-clean", "-e", env, *options],
        cwd=folder,
        env=variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    return done.returncode == 0, done.stdout


def complaints(log: str, most: int = 12) -> str:
    """The lines of a failed run that say why, or else its end."""
    lines = [line.strip() for line in log.splitlines() if line.strip()]
    signs = ("error", "undefined reference", "overflow", "will not fit", "not within", "no device")
    telling = [line for line in lines if any(sign in line.lower() for sign in signs)]
    telling = [line for line in dict.fromkeys(telling) if not line.startswith("***")]
    return "\n".join(f"  {line}" for line in telling[:most] or lines[-most:])
