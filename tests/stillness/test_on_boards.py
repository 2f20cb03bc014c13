"""The detectors' C against their twins: on this computer, and on an emulated Mega."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

import myoedge
from myoedge.boards.settings import Settings, Stream
from myoedge.errors import InputError
from myoedge.export.c import c_header
from myoedge.export.micropython import module
from myoedge.hil.capture import capture
from myoedge.hil.exactness import Exactness
from myoedge.hil.recalibration import recalibration_checks
from myoedge.link.calibration import calibrated
from myoedge.link.device import Device
from myoedge.model.device import with_device
from myoedge.rules.button import Schedule
from myoedge.rules.rules import Rules
from myoedge.rules.state import State
from myoedge.sim.protocol_sim import Serial
from myoedge.stages.wearing import Move, Wearing, in_256ths

STORY = (("rest", 0.5), ("flexion", 0.8), ("extension", 1), ("everyday", 1), ("snap", 1.5))
MAIN = """
#include <stdio.h>
int main(void) {
  static m_state s;
  uint16_t counts[M_CHANNELS];
  m_begin(&s);
  while (fread(counts, sizeof counts, 1, stdin)) {
    if (m_feed(&s, counts)) printf("%d %d\\n", s.result.digest, (int)s.control.value);
  }
  return 0;
}
"""


def compiled(integer, main, given, folder):
    """The numbers that the C export prints with this `main`, for the bytes `given`."""
    (folder / "m.c").write_text(c_header(integer, "m") + main)
    subprocess.run(["gcc", "-std=c99", "-fsanitize=undefined", "m.c"], cwd=folder, check=True)
    done = subprocess.run(folder / "a.out", input=given, capture_output=True)
    assert not done.stderr
    return np.array(done.stdout.split(), dtype=int)


@pytest.mark.parametrize("recipe", ["gestures", "effort"])
def test_the_c_export_equals_the_twin(recipe, taught, study, acted, tmp_path):
    model, counts = taught, acted(*STORY)
    if recipe == "effort":
        rows = [s for s in study if s.label not in ("pronation", "snap")]
        model = myoedge.train(rows, "effort", ignore="everyday", jobs=1)
        model = with_device(model, set=['when.lock="double squeeze"'])
        assert model.deployable().gives("cocontracting")  # so that two stages vote in turn
        pulse = (("flexion", 0.2), ("rest", 0.35))  # too brief for the gate
        counts = acted(*STORY[:4], ("rest", 2), *pulse, *pulse, ("rest", 0.5), ("flexion", 1))
    integer = model.deployable()
    digests, decided = (
        compiled(integer, MAIN, counts.astype("<u2").tobytes(), tmp_path).reshape(-1, 2).T
    )
    results = integer.run(counts)
    np.testing.assert_array_equal(digests, results.digests)
    np.testing.assert_array_equal(decided, integer.decide(counts).after(results.ends).value)
    assert len(set(decided)) > 2
    assert integer.decide(counts).locked[-1]


def test_the_button_carries_the_detectors_over(taught, acted):
    wearing = {"turn": 90, "gains": (1.5, 0.8)}
    lesson = acted(*((label, 1) for label in (*taught.labels, taught.labels[-1])), **wearing)
    counts = acted(*STORY, seed=6, **wearing)
    port = Serial("sim://mega")
    port.model = flashed = taught.deployable()
    settings = Settings.for_model(flashed, Stream.PREDICTIONS | Stream.DECISIONS)
    with Device(port) as device:
        assert [check.passed for check in recalibration_checks(device, settings, counts)] == [True]
        schedule = Schedule(settle=248, windows=21, tick=1, blink=0)
        device.inject(replace(settings, streams=Stream.NONE), lesson, schedule)
        device.info = device.connection.describe()
        twin = calibrated(device, flashed)
        got = capture(device.inject(replace(settings, calibrated=True), counts))
    exactness = Exactness(replace(settings, model=twin))
    exactness.compare(got, settings.streams, counts)
    assert [check.passed for check in exactness.checks()] == [True, True]

    def gestures(model):
        return {model.labels[value] for value in model.decide(counts).value}

    assert gestures(twin) == {"rest", "flexion", "extension"} != gestures(flashed)
    assert twin.decide(counts).state[-1] == State.LOCKED


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("turn", range(4))
def test_a_move_of_the_band_is_found_and_undone(taught, acted, turn, mirrored):
    integer, counts = taught.deployable(), acted(*STORY)
    wearing, pipeline = integer.stage(Wearing), integer.pipeline
    sources = np.argsort(Move(turn, np.zeros(4), mirrored).order)
    move = wearing.move_to(wearing.levels[:, sources], [1, 2, 3])
    before = wearing.amplitudes(pipeline, pipeline.extract(counts)[1])
    after = wearing.moved(pipeline, move).amplitudes(
        pipeline, pipeline.extract(counts[:, sources])[1]
    )
    np.testing.assert_array_equal(after, before)


def test_micropython_refuses_them_by_name(taught):
    integer = taught.deployable()
    with pytest.raises(InputError, match=r"wearing|detector"):
        module(replace(integer, stages=integer.stages[:-1], rules=Rules()))


LESSON = """
#include <stdio.h>
static void read_move(void* to, const void* from, size_t bytes) { memcpy(to, from, bytes); }
int main(void) {
  uint8_t levels[16];
  uint16_t learnt[5];
  int16_t move[5];
  int32_t features[20], amplitudes[12];
  const myo_means calibration = {read_move, learnt};
  while (fread(levels, sizeof levels, 1, stdin) && fread(features, sizeof features, 1, stdin)) {
    myo_wearing_learn(m_wearing, levels, learnt);
    myo_wearing_run(m_wearing, &calibration, 0, move, features, amplitudes);
    for (int i = 0; i < 12; ++i) printf("%d ", (int)amplitudes[i]);
  }
  return 0;
}
"""


def test_a_board_finds_the_same_move_as_the_twin(taught, tmp_path):
    integer, rng = taught.deployable(), np.random.default_rng(0)
    wearing, given, wanted, turns = integer.stage(Wearing), b"", [], set()
    for _ in range(200):
        order = Move.of(rng.integers(8), np.zeros(4)).order
        levels = (wearing.levels[:, order] >> 5) + rng.integers(-9, 9) + rng.integers(-4, 5, (3, 4))
        features = rng.integers(2000, 5000, (1, 20))
        given += bytes([0] * 4 + levels.ravel().tolist()) + features.astype("<i4").tobytes()
        move = wearing.move_to(in_256ths(levels), [1, 2, 3])
        wanted.append(wearing.moved(integer.pipeline, move).amplitudes(integer.pipeline, features))
        turns.add(move.stored_turn)
    assert turns == set(range(8))
    np.testing.assert_array_equal(compiled(integer, LESSON, given, tmp_path), np.ravel(wanted))
