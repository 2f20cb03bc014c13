"""NARX in integers: against the float model, in C, and on the emulated Due beside its stimulus."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import myoedge
from myoedge.acquire.evoked import open_evoked
from myoedge.boards import budget
from myoedge.boards.facts import DUE, MEGA
from myoedge.boards.settings import Settings
from myoedge.coach.response import LiveResponses
from myoedge.errors import BudgetError, InputError
from myoedge.export.c import c_header
from myoedge.export.firmware import build_firmware
from myoedge.files.recording import Channel, Recording
from myoedge.files.stimulus import Stimulus, codes
from myoedge.files.studies.segment import Segment
from myoedge.learn.mlp import Mlp
from myoedge.learn.narx import delayed, free_run
from myoedge.learn.quantise_narx import quantise_narx
from myoedge.model.decisions import decided
from myoedge.resources import bundled
from myoedge.sim.muscle import Muscle

RATE = 1000.0
SMALL = {"learn.trainer": "bptt", "learn.hidden": 6, "learn.epochs": 80, "learn.folds": 0}
SMALL |= {"features.stimulus_delays": 30, "features.emg_delays": 7}


def pulses(count):
    heights = np.random.default_rng(count).uniform(1, 8, count)
    return np.outer(heights, np.r_[np.zeros(20), np.hanning(20), np.zeros(40)]).ravel()


def evoked(volts):
    counts = np.rint(2048 + Muscle(RATE).respond(volts) * 4096 / 3.3)
    return Recording((Channel("A0", "count", RATE, counts), Channel("stimulus", "V", RATE, volts)))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("narx")
    segments = [Segment(evoked(pulses(n)), trial=str(n), test=n == 12) for n in (12, 20, 21)]
    myoedge.train(segments, "narx-board", settings=SMALL, jobs=1).save(folder)
    return myoedge.load_model(folder)


def random_model(model, units, delays, feedback, holds_first=True):
    """The integer form of a stable network, or with no `units` of a linear model, and that."""
    rng, inputs = np.random.default_rng(units), delays + feedback
    first = rng.normal(size=(units or 1, inputs + 1)) / inputs
    first[:, delays:-1] /= 2
    layers = (first, rng.normal(size=(1, units + 1)) / units**0.5) if units else (first,)
    network = Mlp(np.zeros(inputs), np.ones(inputs), layers)
    stage, decimals = quantise_narx(network, delays, 4.0, 4095 / 8, 0, holds_first)
    return replace(model.integer, stages=(stage,), decimals=decimals), network


def test_the_integer_model_predicts_what_the_float_one_does(model):
    assert model.scores["heldout"]["r"] > 0.9
    assert model.scores["heldout"]["r"] == pytest.approx(model.scores["float"]["r"], abs=0.002)
    later = evoked(pulses(5))
    whole, floats = model.predict(later), model.predict(later, integer=False)
    assert np.array_equal(whole.measured, floats.measured)
    assert 0 < np.std(whole.values - floats.values) < 0.02 * np.std(floats.values)


@pytest.mark.parametrize(("units", "holds_first"), [(0, False), (20, True)])
def test_twin_float_model_and_c_export_agree(model, tmp_path, units, holds_first):
    integer, network = random_model(model, units, 100, 93, holds_first)
    stimulus = np.random.default_rng(1).integers(0, 4096, 700)
    stimulus[300:500] = 4095
    values, volts = integer.run(stimulus[:, None]).values, stimulus * 8 / 4095
    floats = free_run(network, delayed(volts, 100, 0, volts[0] * holds_first), 4.0)[:, 0]
    assert values / 10**integer.decimals == pytest.approx(floats, abs=0.005)
    running = integer.start()
    pieces = [running.feed(part[:, None])[0].values for part in np.split(stimulus, [1, 1, 130])]
    assert np.array_equal(np.concatenate(pieces), values)

    (tmp_path / "m.h").write_text(c_header(integer, "m"))
    (tmp_path / "main.c").write_text("""#include "m.h"
        #include <stdio.h>
        int main(void) {
          static m_state state;
          uint16_t code;
          if (!m_self_check(&state)) return 1;
          m_begin(&state);
          while (scanf("%hu", &code) == 1 && m_feed(&state, &code))
            printf("%ld ", (long)state.result.value);
        }\n""")
    strict = [
        "-std=c99",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-fsanitize=undefined",
        "-fno-sanitize-recover",
    ]
    subprocess.run(["gcc", *strict, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    text = " ".join(map(str, stimulus))
    printed = subprocess.check_output([tmp_path / "main"], input=text, text=True)
    assert list(map(int, printed.split())) == values.tolist()


def test_the_due_predicts_every_sample_of_the_stimulus_that_it_plays(model):
    volts, predictions, played = pulses(14), [], []
    with open_evoked("sim://due", model, Stimulus(volts, RATE), arm=True, cap=8) as source:
        responses = LiveResponses(source, model)
        for item in source.stream():
            shown = responses.push(item)
            if isinstance(item, myoedge.Block):
                played += item.values[:, 1].tolist()
            else:
                predictions.append(item.value)
    assert played == codes(volts).tolist()
    assert predictions[: len(volts)] == model.integer.run(codes(volts)[:, None]).values.tolist()
    assert np.corrcoef(shown.measured, shown.predicted)[0, 1] > 0.85


def test_hil_compares_every_prediction(model):
    results = myoedge.run_hil("due", model=model, seconds=0.4)
    assert results.passed, results.table()
    assert results.figures["predictions"] == results.figures["samples"] == 400
    assert "stimulus" in [check.name for check in results.checks]


def test_no_stimulus_plays_unarmed_or_for_a_model_on_another_scale(model):
    stimulus = Stimulus(pulses(2), RATE)
    other = replace(model, extractor=replace(model.extractor, follows_dac=False))
    for each, wave, arm, why in [
        (model, stimulus, False, "plays only with"),
        (other, stimulus, True, "not trained on a command"),
        (model, replace(stimulus, rate=2000), True, "works at 1000 Hz"),
    ]:
        with (
            pytest.raises(InputError, match=why),
            open_evoked("sim://due", each, wave, arm=arm, cap=8),
        ):
            pass


def test_it_only_predicts(model, tmp_path):
    with pytest.raises(InputError, match="only predicts"):
        model.integer.with_rules(vote=1)
    with pytest.raises(InputError, match="only predicts"):
        next(decided(model, Segment(evoked(pulses(2))), print))
    for format in ("arduino", "micropython"):
        with pytest.raises(InputError, match="takes the stimulus"):
            myoedge.export_model(model, format, tmp_path / "muscle")


def test_the_papers_network_fits_at_4_khz_and_a_larger_one_is_refused(model):
    def at_4_khz(units):
        integer = random_model(model, units, 100, 100)[0]
        return replace(integer, pipeline=replace(integer.pipeline, rate=4000))

    assert budget.problem(DUE, Settings.for_model(at_4_khz(20))) is None
    assert "no DAC" in budget.problem(MEGA, Settings.for_model(model.integer).on(MEGA.adc))
    with pytest.raises(BudgetError, match=r"of its CPU.*fewer delays"):
        build_firmware(DUE, at_4_khz(22))


def test_a_weights_price_covers_the_compiled_loop():
    """By ARM DDI 0337: MLA takes 2 cycles, a load 2 or after another 1, and a branch up to 4."""
    source = "#include <myoedge/narx.h>\nauto kept = myo_narx_ahead;"
    core = bundled("firmware") / "lib/myoedge/src"
    command = [DUE.compiler, *DUE.machine_flags, "-Os", f"-I{core}", "-S", "-o-", "-xc++", "-"]
    assembly = subprocess.check_output(command, input=source, text=True)
    loop = max(re.split(r"\n\.L\d+:", assembly), key=lambda block: block.count("mla"))
    steps = re.findall(r"^\t([a-z]+)", loop[: loop.index("\tbne")], re.MULTILINE)
    cycles = 4 + 4  # the branch, and the wait states after it
    for before, step in zip(["", *steps], steps, strict=False):
        first_load = step.startswith(("ldr", "str")) and not before.startswith("ldr")
        cycles += 2 if step == "mla" or first_load else 1
    assert steps.count("mla") == 80
    assert cycles / 80 <= DUE.cycles.tap
