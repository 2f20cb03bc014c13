"""Where the firmware sources, recipes and build products live."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def bundled(name: str) -> Path:
    """Return `firmware`, `models` or `platformio.ini`, from the wheel or from the checkout."""
    shipped = _PACKAGE / "_bundle"
    return (shipped if shipped.is_dir() else _PACKAGE.parents[1]) / name


def cache_dir() -> Path:
    """Return the folder for build products. `MYOEDGE_CACHE` moves it; deleting it is safe."""
    from platformdirs import user_cache_path

    path = Path(os.environ.get("MYOEDGE_CACHE") or user_cache_path("myoedge")).resolve()
    path.mkdir(parents=True, exist_ok=True)
    return path
