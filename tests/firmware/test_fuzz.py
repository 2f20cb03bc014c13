import os
import re
import runpy
import shutil
import struct
import subprocess
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from myoedge.boards.costs import cost
from myoedge.boards.facts import DUE
from myoedge.boards.payloads import Excerpt, Seal
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import FEATURES
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.export.firmware import features, firmware_header, structure
from myoedge.learn.gaussian.prototypes import quantise_prototypes
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.link.protocol import Type, Use, schedule_payload, start_payload
from myoedge.link.tuning import pieces, sealed
from myoedge.resources import bundled
from myoedge.rules.button import Schedule
from myoedge.rules.device.reader import rules_from
from myoedge.rules.output import LEVELS
from myoedge.stages.effort_range import EffortRange
from myoedge.stages.integer_model import IntegerModel
from myoedge.stages.network import Layer, Network

RUNS = int(os.environ.get("MYOEDGE_FUZZ_RUNS", 20_000))


def piece(kind, payload=b"", scans=20):
    return bytes([scans << 2 | 1, len(payload) + 2, kind, len(payload)]) + payload


def recalibrating(model, injected):
    settings = replace(Settings.for_model(model), calibrated=True)
    scans = [struct.pack("<I", 18 * n) + bytes(range(n, n + 108)) for n in range(4 * injected)]
    return [
        piece(Type.START, start_payload(settings, cost(DUE, settings), injected), 0),
        piece(Type.RECALIBRATE, schedule_payload(Schedule(1, 4, 1, 0, keep=not injected)), 63),
        *(piece(Type.INJECT, payload, 0) for payload in scans),
        piece(Type.DESCRIBE, scans=40),
        piece(Type.STOP, scans=0),
        piece(Type.READ_CALIBRATION, Excerpt(28, injected).pack(), 0),
        piece(Type.RESTORE, scans=0),
    ]


def stimulating(model):
    settings = Settings(model.pipeline)
    return [
        piece(Type.STOP, scans=0),
        piece(Type.ARM, struct.pack("<IHH", 40, 4000, 0), 0),
        piece(Type.WAVEFORM, struct.pack("<II40H", 0, 0, *range(0, 4000, 100)), 0),
        piece(Type.START, start_payload(settings, cost(DUE, settings), stimulating=True), 50),
    ]


def build_fuzzer(folder, firmware, model):
    budget = "#define FLASHED_RECALIBRATION_BYTES "  # a computer's pointers are wider than a Due's
    header = firmware_header(model, DUE).replace(budget, f"{budget}16 + ")
    (folder / "myoedge_model.h").write_text(header)
    shutil.copy(firmware / "src/sam/stimulus.cpp", folder / "due_stimulus.cpp")
    shutil.copy(Path(__file__).with_name("fuzz_chip.h"), folder / "chip.h")
    port = ("panel", "pins", "servos")  # which the fuzzer is
    ours = [name for name in features(model, DUE) if name not in port]
    sources = runpy.run_path(firmware / "configure.py")["sources"](firmware / "src", "none", ours)
    sources = [path for path in sources if path.stem not in ("main", *port)]
    kinds = [wire.kind for wire in model.rules.wires]
    limits = ",".join("{{{},{}}}".format(*LEVELS[kind]) for kind in kinds)
    flags = ["-std=c++14", "-g", "-O1", "-Wall", "-Wextra", "-Werror"]
    flags += [f"-DLIMITS={limits}", f"-DSERVOS={kinds.count('servo')}"]
    flags += ["-D__SAM3X8E__", "-DF_CPU=84000000UL", "-fsanitize=fuzzer,address,undefined"]
    flags += ["-fno-sanitize-recover=all", f"-I{folder}", f"-I{firmware / 'src'}"]
    flags += [f"-I{firmware / 'lib/myoedge/src'}", Path(__file__).with_name("fuzz_commands.cpp")]
    subprocess.run(["clang++", *flags, *sources, "-o", folder / "fuzz"], check=True)


def sampling(model):
    for number, held in enumerate([None, model, None, model]):
        streams = Stream.RAW | Stream.FILTERED | Stream.FEATURES | Stream.PREDICTIONS * bool(held)
        settings = Settings(model.pipeline, (), Stream(streams), held, lossless=number % 2)
        commands = [
            piece(Type.DESCRIBE),
            piece(Type.START, start_payload(settings, cost(DUE, settings), number > 1), 50),
            piece(Type.INJECT, bytes(4) + bytes(range(96))),
            piece(Type.STOP),
            piece(Type.SET_BAUD, (250_000).to_bytes(4, "little")),
            piece(Type.RELEASE),
        ]
        yield commands


def fuzz(folder, name, seeds, runs):
    """Each kind of conversation has a corpus of its own, or the long ones would crowd it out."""
    corpus = folder / name
    corpus.mkdir()
    inputs = [b"".join(commands) for commands in seeds]
    for number, content in enumerate(inputs):
        (corpus / str(number)).write_bytes(content)
    longest = f"-max_len={max(400, *map(len, inputs))}"
    command = [folder / "fuzz", corpus, "-seed=1", f"-runs={runs}", longest, "-timeout=60"]
    command.append("-print_coverage=1")
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")


def small_model(random_model):
    sections = Chain(20, smooth=10, smooth_order=3).quantise(1000)
    model = random_model(Pipeline(1000, 3, sections, FEATURES, 6, 4, True, 9, (2,), 1, adc=DUE.adc))
    x = model.pipeline.extract(np.random.default_rng(0).integers(0, 4096, (600, 3)))[1]
    statistics = ClassStatistics.of(x, np.arange(len(x)) % 3, 3)
    prototypes = quantise_prototypes(statistics, 80, model.pipeline, model.network)
    return model.with_stages(prototypes)


def test_the_command_parser_survives_fuzzing_under_sanitizers(tmp_path, random_model):
    model = small_model(random_model)
    build_fuzzer(tmp_path, bundled("firmware"), model)
    done = fuzz(tmp_path, "sampling", sampling(model), RUNS)
    assert done.returncode == 0, done.stderr[-4000:]
    assert int(re.findall(r"cov: (\d+)", done.stderr)[-1]) > 400

    others = recalibrating(model, False), recalibrating(model, True), stimulating(model)
    done = fuzz(tmp_path, "others", others, RUNS // 4)
    assert done.returncode == 0, done.stderr[-4000:]
    covered = " ".join(re.findall(r"^COVERED_FUNC.*", done.stderr, re.MULTILINE))
    for function in ("stimulus::play", "stimulus::feed", "myo_judging_step", "calibration::read"):
        assert function in covered


DEVICE = """
stagger = 0
[servo]
thumb = { pin = 2, open = 500, closed = 2500, lag = 30 }
index = { pin = 4, open = 2500, closed = 500 }
wrist = { pin = 14, values = [-50, 50], levels = [500, 2500], slew = 9000, effort = "speed" }
elbow = { pin = 15, values = [-80, 90], levels = [2500, 500], safe = 2500, play = 30 }
[pwm]
fan = { pin = 6, values = [-20, 60], levels = [0, 255] }
[pin]
lamp = { pin = 7, high = 10 }
[grip]
power = { thumb = 100, index = 100 }
point = { thumb = 100 }
[hand]
speed = 900
[when]
next_grip = "pin 8"
lock = "double squeeze"
"""


def tunable_model():
    """Its effort swings both ways with the fuzzer's noise."""
    difference = Layer(np.array([[64, -64]]), np.zeros(1, int), np.array([8]))
    network = Network(np.zeros(2, int), np.full(2, 4), (difference,), 1 << 24)
    model = IntegerModel(Pipeline(125, 2, (), ("mav",), 2, 1, adc=DUE.adc), (network,), (1, 2))
    values = model.predict(np.random.default_rng(0).integers(0, 4096, (600, 2)))[1]
    model = model.with_stages(EffortRange(*map(int, np.percentile(values, [10, 45, 55, 90]))))
    model = replace(model, unit="%", decimals=1)
    return replace(model, rules=rules_from(tomllib.loads(DEVICE), model.facts, (1, 2), pytest.fail))


def tuning(model):
    """A whole session; then, for each word in turn, trials of values that may be beyond it."""
    settings, draft = Settings.for_model(model, Stream.NONE), sealed(model, structure(model, DUE))
    trial = piece(Type.START, start_payload(settings, cost(DUE, settings), trial=True), 40)
    send = [piece(Type.DRAFT, each, 0) for each in pieces(draft)]

    def numbered(commands):
        """So that none is taken for a retry, and each Apply has the draft's CRC put right."""
        return [c[:3] + bytes([2 * n % 256 + 1]) + c[4:] for n, c in enumerate(commands)]

    def jog(*pulses):
        return piece(Type.JOG, struct.pack(f"<{len(pulses)}H", *pulses), 63)

    def use(how):
        return piece(Type.APPLY, bytes([how]), 40)

    jogs = [jog(500, 2500, 0, 1500), jog(499, 0, 0, 0), jog(0, 0, 0, 2501), jog(*[900] * 5)]
    stop, release = piece(Type.STOP, scans=0), piece(Type.RELEASE, scans=40)
    yield numbered([stop, *jogs, *send, trial, jogs[0], stop, use(Use.SAVE), release, *send])
    yield numbered([stop, *send, use(Use.SAVE), use(Use.FORGET), jogs[0], release])
    for at in range(Seal.size(), len(draft), 2):
        commands = [stop, *send, trial]
        for word in (0, 2, 499, 2501, 0x8000, 0xFFFF):
            commands += [piece(Type.DRAFT, struct.pack("<HH", at, word), 0), use(Use.TRY)]
        yield numbered(commands)


def test_nothing_that_is_sent_takes_a_level_beyond_its_limits(tmp_path):
    model = tunable_model()
    build_fuzzer(tmp_path, bundled("firmware"), model)
    done = fuzz(tmp_path, "tuning", tuning(model), RUNS // 10)
    assert done.returncode == 0, done.stderr[-4000:]
    covered = " ".join(re.findall(r"^COVERED_FUNC.*", done.stderr, re.MULTILINE))
    for function in ("::save", "servos::set", "myo_line_level", "myo_finger_level"):
        assert function in covered


def test_the_fuzzer_finds_a_missing_bound(tmp_path, random_model):
    firmware = shutil.copytree(bundled("firmware"), tmp_path / "firmware")
    config = firmware / "lib/myoedge/src/myoedge/config.h"
    config.write_text(config.read_text().replace("config->sections <= MYO_MAX_SECTIONS", "true"))
    model = small_model(random_model)
    build_fuzzer(tmp_path, firmware, model)
    done = fuzz(tmp_path, "sampling", sampling(model), RUNS)
    assert re.search("AddressSanitizer|runtime error", done.stderr)
