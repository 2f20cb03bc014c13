"""Lay out a PlatformIO core folder that needs no registry.

It holds the stand-in for the atmelavr and atmelsam platforms, and PyPI's SCons in place of
PlatformIO's. `python -m myoedge.boards.standin FOLDER` makes one for plain `pio run`.
"""

import json
import sys
from pathlib import Path

from myoedge.resources import bundled


def _write(path: Path, content: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")


def _package(folder: Path, kind: str, version: str) -> None:
    """The two files by which PlatformIO knows that a package is installed."""
    about = {"name": folder.name, "version": version}
    title = f"myoedge's stand-in for {folder.name}"
    manifest = "platform.json" if kind == "platform" else "package.json"
    _write(folder / manifest, {**about, "title": title, "description": title})
    spec = {"owner": "platformio", "name": folder.name}
    _write(folder / ".piopm", {**about, "type": kind, "spec": spec})


def install(core: Path) -> None:
    """Make `core` fit to be PlatformIO's `core_dir`."""
    from platformio import __version__
    from platformio.dependencies import get_core_dependencies

    scons = core / "packages" / "tool-scons"
    _package(scons, "tool", get_core_dependencies()["tool-scons"].lstrip("~^"))
    _write(scons / "scons.py", "from SCons.Script.Main import main\n\nmain()\n")

    source = bundled("firmware") / "standin"
    for name, about in json.loads((source / "boards.json").read_text(encoding="utf-8")).items():
        platform = core / "platforms" / about["platform"]
        _package(platform, "platform", "1.0.0")
        _write(platform / "builder" / "main.py", (source / "builder.py").read_text("utf-8"))
        _write(platform / "boards" / f"{name}.json", {**about, "vendor": "Arduino", "url": ""})

    never = 36_500  # days
    offline = {"enable_telemetry": False, "check_platformio_interval": never}
    _write(core / "appstate.json", {"last_version": __version__, "settings": offline})


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    install(folder)
    _write(folder / "standin.ini", f"[platformio]\ncore_dir = {folder.as_posix()}\n")
