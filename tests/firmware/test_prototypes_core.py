"""Rejection and recalibration: the twin against SciPy, and C and MicroPython against the twin."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import InputError
from myoedge.export.c import c_header
from myoedge.export.micropython import module
from myoedge.learn.gaussian.prototypes import feature_means, quantise_prototypes, rejection_limit
from myoedge.learn.gaussian.statistics import ClassStatistics
from myoedge.learn.linear import lda
from myoedge.learn.mlp import Mlp
from myoedge.learn.quantise import quantise
from myoedge.rules.output import Output
from myoedge.rules.rules import Rules
from myoedge.rules.state import State
from myoedge.stages.calibration import Verdict, learn, recalibrated, with_means
from myoedge.stages.integer_model import IntegerModel

PIPELINE = Pipeline(500, 4, (), ("mav", "wl", "zc"), 50, 10, log=True)
POSES = np.array([[6, 6, 6, 6], [90, 40, 8, 8], [8, 8, 80, 30], [40, 110, 100, 60]])
GARBAGE, SAMPLES, SETTLED = [120, 3, 3, 120], 1000, 150
OUTPUTS = (
    Output("pin", 4, (0, 1, 0, 0)),
    Output("pwm", 5, (0, 200, 0, 0)),
    Output("servo", 6, (1000, 2400, 1000, 1000), slew=200, start=1000),
)
# Prints every window, learns a class from each SAMPLES, and then obeys the calibration.
FOLLOW = """
#include <stdio.h>
#include "m.h"
#include "myoedge/calibration.h"
int main(void) {
  static m_state s;
  static int32_t memory[M_LESSON_WORDS];
  static uint8_t kept[M_MEAN_BYTES];
  const myo_means means = {myo_read_ram, kept};
  myo_lesson lesson;
  uint16_t counts[4];
  m_begin(&s);
  myo_lesson_begin(&lesson);
  for (int n = 0; fread(counts, sizeof counts, 1, stdin); ++n) {
    const int learning = n < M_CLASSES * SAMPLES;
    if (m_feed(&s, counts)) {
      myo_result r = s.result;
      if (!learning) myo_classify(m_network, m_prototypes, &means, s.windows.values, s.scratch, &r);
      printf("%d %d %d %d %d ", r.value, r.confidence, r.digest, r.distance, r.rejected);
      printf("%d %d %d %d ", s.control.state, m_level(&s, 0), m_level(&s, 1), m_level(&s, 2));
      if (learning && n % SAMPLES >= SETTLED) {
        myo_lesson_add(&lesson, m_prototypes, memory, s.windows.values, s.scratch,
                       m_rules_input_fault(&s.parts));
      }
    }
    if (learning && n % SAMPLES == SAMPLES - 1) {
      myo_lesson_end_class(&lesson, m_prototypes, memory, memory);
      memcpy(kept + n / SAMPLES * 2 * M_INPUTS, memory, 2 * M_INPUTS);
    }
  }
  printf("%d", myo_lesson_judge(&lesson, m_prototypes, memory, &means));
  return !m_self_check(&s);
}
"""


def perform(poses, seed=1):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=(len(poses) * SAMPLES, 4)) * np.repeat(poses, SAMPLES, axis=0)
    return np.clip(np.rint(512 + noise), 0, 1023).astype(np.int64)


def lesson_windows(model, counts):
    ends, features = PIPELINE.extract(counts)
    faults = model.controller().watch.input_faults(counts, ends)
    parts = [(ends // SAMPLES == n) & (ends % SAMPLES >= SETTLED) for n in range(len(POSES))]
    return [features[part] for part in parts], [faults[part] for part in parts]


@pytest.fixture(scope="module")
def trained():
    ends, x = PIPELINE.extract(perform(np.tile(POSES, (4, 1)), seed=0))
    steady = ends % SAMPLES >= SETTLED
    x, y, trials = x[steady], ends[steady] // SAMPLES % 4, ends[steady] // SAMPLES // 4
    centre, scale = x.mean(axis=0), x.std(axis=0)
    network, _ = quantise(Mlp(centre, scale, (lda((x - centre) / scale, y, 4),)), x)
    statistics = ClassStatistics.of(x, y, 4)
    prototypes = quantise_prototypes(
        statistics, rejection_limit(x, y, trials, 4), PIPELINE, network
    )
    model = IntegerModel(PIPELINE, (network,), (1, 2, 3, 4), ("rest", "a", "b", "c"))
    return replace(model, rules=Rules(3, 0, OUTPUTS)).with_stages(prototypes), statistics


@pytest.fixture(scope="module")
def follow(trained, tmp_path_factory, request):
    folder = tmp_path_factory.mktemp("follow")
    (folder / "m.h").write_text(c_header(trained[0], "m"))
    command = ["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-fsanitize=undefined"]
    command += ["-fno-sanitize-recover", f"-DSAMPLES={SAMPLES}", f"-DSETTLED={SETTLED}", "-I."]
    command += [f"-I{request.config.rootpath}/firmware/lib/myoedge/src", "-xc", "-", "-o", "follow"]
    subprocess.run(command, input=FOLLOW.encode(), cwd=folder, check=True)
    return folder / "follow"


def test_distances_are_scipys_mahalanobis_distances(trained):
    model, statistics = trained
    x = PIPELINE.extract(perform(POSES[1:2]))[1]
    inverse = np.linalg.inv(statistics.covariance)
    expected = cdist(x, statistics.means, "mahalanobis", VI=inverse).min(axis=1)
    np.testing.assert_allclose(
        np.sqrt(model.infer(x).distances) / 16, expected, rtol=0.1
    )  # 8-bit weights
    error = feature_means(model.require_prototypes(), model.network) - statistics.means
    assert (np.abs(error) < 0.2 * np.sqrt(statistics.covariance.diagonal())).all()


def test_on_garbage_a_servo_stops_and_other_outputs_hold_then_go_off(trained):
    model = trained[0]
    decisions = model.decide(perform([POSES[1], GARBAGE]))
    first = np.flatnonzero((decisions.state == State.REJECTED) & (decisions.at > SAMPLES))[0]
    assert (decisions.state[first:] == State.REJECTED).all()
    seconds, levels = (decisions.at[first:] - decisions.at[first]) / 500, decisions.levels[first:]
    assert 1000 < levels[0, 2] < 2400
    assert (levels[:, 2] == levels[0, 2]).all()
    assert (levels[seconds < 0.25, :2] == [1, 200]).all()
    assert (levels[seconds > 0.33, :2] == 0).all()


def test_a_tolerance_of_zero_rejects_nothing(trained):
    model, x = trained[0], PIPELINE.extract(perform([GARBAGE]))[1]
    assert model.infer(x).rejected.all()
    assert not model.with_rules(reject=0).infer(x).rejected.any()


TURNED = np.roll(POSES, 1, axis=1) * [1.3, 0.8, 1, 1.1]
LESSONS = {
    "as trained": (POSES, Verdict.GOOD),
    "turned": (TURNED, Verdict.GOOD),
    "flat": (POSES * [1, 0, 1, 1], Verdict.FLAT),
    "clipped": (POSES * 8, Verdict.CLIPPED),
    "one pose": (POSES[[1, 1, 1, 1]], Verdict.ALIKE),
    "one missed": (POSES[[0, 1, 0, 3]], Verdict.ALIKE),
    "swapped": (POSES[[0, 2, 1, 3]], Verdict.DISORDERED),
    "turned and late": (TURNED[[3, 0, 1, 2]], Verdict.DISORDERED),
}


@pytest.mark.parametrize("name", LESSONS)
def test_the_core_learns_and_judges_as_the_twin_does(name, trained, follow):
    model, (poses, verdict) = trained[0], LESSONS[name]
    counts = perform([*poses, *poses, GARBAGE])
    lesson = learn(model, *lesson_windows(model, counts))
    assert lesson.verdict == verdict

    printed = subprocess.check_output([follow], input=counts.astype(np.uint16).tobytes())
    *numbers, core_verdict = map(int, printed.split())
    ends, x = PIPELINE.extract(counts)
    before, after = (
        np.column_stack(
            [
                *each.results(x),
                each.infer(x).digests,
                each.infer(x).distances,
                each.infer(x).rejected,
            ]
        )
        for each in (model, with_means(model, lesson.means))
    )
    results = np.where((ends < len(POSES) * SAMPLES)[:, None], before, after)
    decided = model.decide(counts).after(ends)
    twin = np.column_stack([results, decided.state, decided.levels])
    np.testing.assert_array_equal(np.reshape(numbers, twin.shape), twin)
    assert core_verdict == verdict


def test_a_calibration_puts_a_turned_band_right_and_a_bad_one_is_an_error(trained):
    model = trained[0]
    better = recalibrated(model, *lesson_windows(model, perform(TURNED)))
    for number, x in enumerate(lesson_windows(model, perform(TURNED, seed=2))[0]):
        assert (better.results(x)[0] == number).all()
        assert better.infer(x).rejected.mean() < 0.1
        assert number == 0 or model.infer(x).rejected.all()
    with pytest.raises(InputError, match="same pose"):
        recalibrated(model, *lesson_windows(model, perform(POSES[[0, 0, 0, 0]])))
    with pytest.raises(InputError, match="fewer than 4"):
        recalibrated(model, [x[:3] for x in lesson_windows(model, perform(POSES))[0]])


@pytest.mark.parametrize("calibrated", [False, True])
def test_the_micropython_module_equals_the_twin(trained, calibrated):
    model = (
        with_means(trained[0], trained[0].require_prototypes().means) if calibrated else trained[0]
    )
    names, counts = {}, perform([POSES[1], GARBAGE, POSES[2]])
    exec(module(model), names)
    assert names["self_check"]()
    run, rows = names["Model"](), []
    for scan in counts.tolist():
        if run.feed(scan):
            rows.append([run.value, run.confidence, run.distance, run.state])
            rows[-1] += [run.level(i) for i in range(3)]
    ends, x = PIPELINE.extract(counts)
    decided = model.decide(counts).after(ends)
    twin = np.column_stack(
        [*model.results(x), model.infer(x).distances, decided.state, decided.levels]
    )
    np.testing.assert_array_equal(rows, twin)


# Learns and judges one lesson after another, each from four equal windows of each class.
JUDGE = """
#include <stdio.h>
#include "m.h"
#include "myoedge/calibration.h"
int main(void) {
  static int32_t memory[M_LESSON_WORDS], features[M_CLASSES][M_INPUTS];
  static uint8_t kept[M_MEAN_BYTES];
  static m_state s;
  const myo_means means = {myo_read_ram, kept};
  while (fread(features, sizeof features, 1, stdin)) {
    myo_lesson lesson;
    myo_lesson_begin(&lesson);
    for (int n = 0; n < M_CLASSES; ++n) {
      myo_network_inputs(m_network + 2, features[n], s.scratch, M_INPUTS);
      myo_whiten(m_prototypes, s.scratch);
      for (int i = 0; i < 4; ++i) {
        myo_lesson_add(&lesson, m_prototypes, memory, features[n], s.scratch, 0);
      }
      myo_lesson_end_class(&lesson, m_prototypes, memory, kept + n * 2 * M_INPUTS);
    }
    printf("%d ", myo_lesson_judge(&lesson, m_prototypes, memory, &means));
  }
}
"""


def test_a_flipped_ring_is_accepted_and_a_gesture_made_at_rest_is_not(tmp_path, request):
    rng, pipeline = np.random.default_rng(0), Pipeline(500, 8, (), ("mav",), 50, 10, log=True)
    octaves = [
        [0] * 8,
        [4, 3, 1, 0, 0, 0, 1, 3],
        [0, 0, 1, 4, 4, 3, 1, 0],
        [1, 4, 4, 3, 0, 1, 0, 0],
    ]
    means, y = 3000 + 256 * np.array([*octaves, [3, 0, 0, 0, 1, 4, 4, 4]]), np.arange(500) % 5
    x = rng.normal(means[y], 20).astype(np.int64)
    centre, scale = x.mean(axis=0), x.std(axis=0)
    network, _ = quantise(Mlp(centre, scale, (lda((x - centre) / scale, y, 5),)), x)
    prototypes = quantise_prototypes(ClassStatistics.of(x, y, 5), 30, pipeline, network)
    model = IntegerModel(pipeline, (network, prototypes), tuple(range(1, 9)), tuple("abcde"))
    idle = np.vstack([means[:4], means[0] + 70])  # far from rest, for classes that are so narrow
    lessons = [np.roll(means[:, ::-1], 3, axis=1), means[[0, 3, 2, 1, 4], ::-1], idle]
    for _ in range(200):
        order = rng.permutation(5) if rng.random() < 0.3 else np.arange(5)
        turned = np.roll(means[order, :: rng.choice([1, -1])], rng.integers(8), axis=1)
        lessons.append(np.rint(rng.normal(turned, 200) - rng.exponential(150, (5, 1))))
    given = np.array(lessons, np.int32)
    twin = [learn(model, np.repeat(rows[:, None], 4, axis=1)).verdict for rows in given.astype(int)]
    assert twin[:2] == [Verdict.GOOD, Verdict.DISORDERED] and twin[2] == Verdict.ALIKE

    (tmp_path / "m.h").write_text(c_header(model, "m"))
    command = ["gcc", "-std=c99", "-I.", f"-I{request.config.rootpath}/firmware/lib/myoedge/src"]
    subprocess.run([*command, "-xc", "-"], input=JUDGE.encode(), cwd=tmp_path, check=True)
    printed = subprocess.check_output([tmp_path / "a.out"], input=given.tobytes())
    assert list(map(int, printed.split())) == twin
