import json
import os
import re
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import myoedge
from myoedge.sim.arm import SyntheticArm
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.network import Layer, Network

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

os.environ["MYOEDGE_DATA_URL"] = "nowhere:"  # so that a test fetches only within `mirror.serving`

collect_ignore = ["wide"]  # collected only when named, as `make test-wide` does


def pytest_collection_modifyitems(items):
    """Start the long check of releases first, so that no worker idles at the end while it runs."""
    items.sort(key=lambda item: "released_check" not in item.fixturenames)


def required(folder, message):
    """A test that needs this folder skips without it, except in CI, where it fails."""
    if not folder.is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(message)
    return folder


@pytest.fixture(scope="session")
def released():
    """The folder of what each release stored."""
    folder = SHARED / "released"
    return required(folder, f"no files of earlier releases at {folder}")


@pytest.fixture(scope="session")
def released_check(released):
    return released / "check"


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = Path(os.environ.get("MYOEDGE_DATA", SHARED / "data")).resolve()
    return required(folder, f"no real recordings at {folder}; point MYOEDGE_DATA at them")


@pytest.fixture(scope="session")
def forked(tmp_path_factory):
    """Run the command in a process that already holds the large libraries."""
    script = Path(__file__).with_name("fork_server.py")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, script], **pipes) as server:

        def run(arguments, cwd="."):
            folder = tmp_path_factory.mktemp("printed")
            files = {name: str(folder / name) for name in ("stdout", "stderr")}
            request = {"arguments": arguments, "cwd": str(Path(cwd).resolve()), "timeout": 600}
            request |= files | {"environment": dict(os.environ)}
            print(json.dumps(request), file=server.stdin, flush=True)
            code = int(server.stdout.readline())
            printed = (Path(file).read_text() for file in files.values())
            return subprocess.CompletedProcess(arguments, code, *printed)

        yield run


@pytest.fixture(scope="session")
def cli(forked):
    """Run the command as a user would, and check its exit code."""

    def run(*args, code=0, **options):
        arguments = [str(each) for each in args]
        if options.keys() <= {"cwd"}:
            done = forked(arguments, **options)
        else:
            command = [sys.executable, "-m", "myoedge", *arguments]
            done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == code, done.stdout + done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def random_model():
    """Make an integer model for a pipeline, with seeded weights that suit the synthetic arm."""

    def make(pipeline, hidden=(8,), outputs=3, seed=0, inputs=None):
        rng = np.random.default_rng(seed)
        arm = SyntheticArm(pipeline.channels, pipeline.rate, pipeline.adc)
        effort = np.linspace(0, 1, pipeline.window + 40 * pipeline.hop)
        features = pipeline.extract(arm.drive(effort))[1]
        shift = np.log2((features.std(axis=0) + 1) / 2048).astype(int)
        widths = (features.shape[1], *hidden, outputs)
        layers = tuple(
            Layer(
                rng.choice([w for w in range(-127, 128) if w != 0x21], (after, before)),
                rng.integers(-99999, 99999, after),
                rng.integers(7, 11, after),
            )
            for before, after in pairwise(widths)
        )
        network = Network(np.median(features, axis=0).astype(int), shift, layers, -123456789, 4321)
        labels = tuple(f"class {n}" for n in range(outputs)) if outputs > 1 else ()
        inputs = inputs or tuple(range(1, pipeline.channels + 1))
        return IntegerModel(pipeline, (network,), inputs, labels)

    return make


@pytest.fixture(scope="session")
def five_fingers(released):
    """The shared device file's hand, on a model of effort from two raw sensors."""
    arm, takes = SyntheticArm(2), {}
    for label, pose in {"rest": "rest", "squeeze": "flexion", "open": "extension"}.items():
        for _ in range(2):
            arm.pose(pose)
            takes.setdefault(label, []).append(arm.read(2400)[400:])
    model = myoedge.train(takes, "effort", rate=1000, jobs=1, settings={"signal.sensor": "raw"})
    return myoedge.with_device(model, released.parent / "devices/hand.toml")


def pytest_addoption(parser):
    parser.addoption(
        "--port", help="run tests/hil on the board at this port, not on an emulated one"
    )
    parser.addoption("--board", help="the kind of board for tests/hil: mega, due, uno or nano")
    parser.addoption("--model", help="the model that the board at --port holds")


@pytest.fixture(scope="session")
def pulses():
    """From an emulated board's events to the start and length of each time that a pin was high."""

    def find(events, pin, end=np.inf):
        edges = [e for e in events if e.kind == "pin" and e.value >> 1 == pin]
        edges.sort(key=lambda event: event.time)
        assert [event.value & 1 for event in edges] == [1 - n % 2 for n in range(len(edges))]
        times = np.array([event.time for event in edges] + [end] * (len(edges) % 2))
        return times[::2], times[1::2] - times[::2]

    return find


@pytest.fixture(scope="session")
def elbow_model():
    """A model of the synthetic elbow. Its motor has 60% of duty at 12 N m."""
    from myoedge.model.device import with_device
    from myoedge.sim.elbow import unaided_curl
    from myoedge.training.train import train

    curls = [unaided_curl(load, seed) for seed, load in enumerate((0, 1.5, 3), start=1)]
    model = train(curls, "torque", use=[1], target=2, jobs=1)
    keys = ("pwm=5", "direction=4", "full_at=12", "limit=60", "angle=[5, 120]")
    keys += ("enable=pin 7", "stop_forward=pin 8")
    return with_device(model, set=[f"motor.elbow.{key}" for key in keys])


@pytest.fixture(scope="session")
def assisting(elbow_model):
    """Its integer model and its scale."""
    return elbow_model.integer, elbow_model.extractor.scale


@pytest.fixture(scope="session")
def screen():
    """The environment of a program that draws on a virtual X screen."""
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x800x24"]
    with subprocess.Popen([*command, "-noreset"], stdout=subprocess.PIPE, text=True) as server:
        display = f":{server.stdout.readline().strip()}"
        yield os.environ | {"DISPLAY": display, "QT_QPA_PLATFORM": "xcb"}
        server.terminate()


@pytest.fixture
def run_guide(tmp_path, request):
    """Run the `sh` blocks of a page under docs/ as one script, in `tmp_path`."""

    def run(page):
        text = (ROOT / "docs" / page).read_text()
        script = "".join(re.findall(r"^```sh\n(.*?)^```", text, re.MULTILINE | re.DOTALL))
        assert script
        opens_window = "scope" in script or "practice" in script
        env = dict(request.getfixturevalue("screen") if opens_window else os.environ)
        env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"
        done = subprocess.run(
            ["bash", "-euc", script],
            cwd=tmp_path,
            env=env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def run_examples(tmp_path_factory):
    """Run a docstring's or a page's examples, among the names and files of docs/python.md."""
    import doctest
    import shutil
    from contextlib import chdir

    import myoedge

    manual, parser = (ROOT / "docs/python.md").read_text(), doctest.DocTestParser()
    names, files = {}, tmp_path_factory.mktemp("examples")
    with chdir(files):
        exec(manual.split("```python\n")[1].partition("```")[0], names)
        for kg in 1, 2, 3, 4:
            myoedge.write(
                myoedge.Recording.from_array(kg * names["emg"][:, 0], 1000), f"{kg}kg.edf"
            )
        Path("loads.csv").write_text("file,load_kg\n" + "".join(f"{n}kg.edf,{n}\n" for n in "1234"))

    def run(text, title):
        examples = parser.get_doctest(text, dict(names), title, None, 0)
        with chdir(shutil.copytree(files, tmp_path_factory.mktemp("example") / "files")):
            results = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
        assert results.attempted and not results.failed

    return run
