"""Checks with tools that others wrote, which `make test-wide` runs. They download those once."""

import hashlib
import shutil
import subprocess

import pytest

from myoedge.resources import cache_dir


@pytest.fixture(scope="session")
def run():
    """Run a program that must succeed, and return what it printed on stdout."""

    def run(*command, **options):
        words = [str(word) for word in command]
        done = subprocess.run(words, capture_output=True, text=True, **options)
        assert done.returncode == 0, f"{' '.join(words)}\n{done.stdout}{done.stderr}"
        return done.stdout

    return run


@pytest.fixture(scope="session", params=["c20539b", "7064d48"])
def release(request, run, tmp_path_factory, pytestconfig):
    """A folder with the sources of a release, named after its commit."""
    folder = tmp_path_factory.mktemp(request.param, numbered=False)
    run("git", "-C", pytestconfig.rootpath, "archive", "-o", folder / "sources.tar", request.param)
    run("tar", "-xf", folder / "sources.tar", "-C", folder)
    return folder


@pytest.fixture(scope="session")
def installed():
    """A folder of the cache that `install(folder)` has filled, again only if `versions` change."""

    def folder_for(name, versions, install):
        folder = cache_dir() / "wide" / name
        stamp = folder / "installed"
        wanted = hashlib.sha256(repr(versions).encode()).hexdigest()
        if not stamp.is_file() or stamp.read_text() != wanted:
            if folder.exists():
                shutil.rmtree(folder)
            folder.mkdir(parents=True)
            install(folder)
            stamp.write_text(wanted)
        return folder

    return folder_for
