import os
import re
import runpy
import shutil
import struct
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np

from myoedge.boards.costs import cost
from myoedge.boards.facts import DUE
from myoedge.boards.payloads import Excerpt
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.features import FEATURES
from myoedge.dsp.filters import Chain
from myoedge.dsp.pipeline import Pipeline
from myoedge.export.firmware import features, firmware_header
from myoedge.learn.gaussian.prototypes import quantise_prototypes
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.link.protocol import Type, schedule_payload, start_payload
from myoedge.resources import bundled
from myoedge.rules.button import Schedule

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
    ours = [name for name in features(model, DUE) if name != "panel"]  # the fuzzer is the port
    sources = runpy.run_path(firmware / "configure.py")["sources"](firmware / "src", "none", ours)
    sources.remove(firmware / "src/main.cpp")
    flags = ["-std=c++14", "-g", "-O1", "-Wall", "-Wextra", "-Werror"]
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


def test_the_fuzzer_finds_a_missing_bound(tmp_path, random_model):
    firmware = shutil.copytree(bundled("firmware"), tmp_path / "firmware")
    config = firmware / "lib/myoedge/src/myoedge/config.h"
    config.write_text(config.read_text().replace("config->sections <= MYO_MAX_SECTIONS", "true"))
    model = small_model(random_model)
    build_fuzzer(tmp_path, firmware, model)
    done = fuzz(tmp_path, "sampling", sampling(model), RUNS)
    assert re.search("AddressSanitizer|runtime error", done.stderr)
