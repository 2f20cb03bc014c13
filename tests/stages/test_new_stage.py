"""A stage with state, added as the contributor's guide says, runs everywhere."""

import subprocess
from dataclasses import dataclass, replace

import numpy as np
import pytest

from myoedge import Device, Pipeline, Settings, Stream
from myoedge.boards import costs
from myoedge.boards.facts import MEGA
from myoedge.errors import InputError
from myoedge.export.c import c_header
from myoedge.export.micropython import module
from myoedge.hil.capture import capture
from myoedge.sim.arm import SyntheticArm
from myoedge.sim.protocol_sim import Serial
from myoedge.stages import integer_model
from myoedge.stages.stage import CCode, Member, Stage, Table, Work


@dataclass(frozen=True)
class Smoothing(Stage):
    """Moves a regression's value part of the way in each window."""

    shift: int

    key, kernel = "smoothing", "maths.h"

    def check(self, shape):
        if shape.classes:
            raise InputError("only a value can be smoothed")

    def start(self, shape):
        return {"smooth": 0}

    def run(self, results, shape, state):
        values = results.values.copy()
        for row, value in enumerate(results.values):
            state["smooth"] += (value - state["smooth"]) >> self.shift
            values[row] = state["smooth"]
        return replace(results, values=values)

    def tables(self, shape):
        return [Table("smoothing", "uint8_t", [("shift", [self.shift])])]

    def state(self, shape):
        return [Member("int32_t", "smooth")]

    def work(self, shape):
        return Work({"neuron": 1})

    def c_code(self, shape, name, recalibrates):
        step = f"myo_shift_right(result->value - state->smooth, myo_flash_u8({name}_smoothing))"
        return CCode(f"result->value = state->smooth += {step};", begin="state->smooth = 0;")


@pytest.fixture
def plain(random_model):
    return random_model(Pipeline(1000, 2, features=("mav", "wl"), window=50, hop=25), outputs=1)


@pytest.fixture
def model(plain, monkeypatch):
    monkeypatch.setattr(integer_model, "ORDER", (*integer_model.ORDER, Smoothing))
    return plain.with_stages(Smoothing(2))


@pytest.fixture(scope="module")
def counts():
    return SyntheticArm(2, 1000).drive(np.linspace(0, 1, 1500))


def test_it_is_stored_hashed_and_costed(model, plain):
    assert type(model).from_dict(model.to_dict()).hash == model.hash != plain.hash
    more, less = (costs.cost(MEGA, Settings.for_model(each)) for each in (model, plain))
    assert (more.memory - less.memory, more.table - less.table) == (4, 1)
    assert more.cpu > less.cpu


def test_pieces_make_no_difference(model, plain, counts):
    whole, running = model.run(counts).values, model.start()
    pieces = [running.feed(piece)[0].values for piece in np.split(counts, [1, 60, 61, 700])]
    np.testing.assert_array_equal(np.concatenate(pieces), whole)
    assert (whole != plain.run(counts).values).any()


@pytest.mark.parametrize("cut", [10, 20, 25])
def test_it_starts_from_rest_after_a_gap(model, counts, cut):
    ends, features = (np.delete(each, [20, 21], axis=0) for each in model.extract(counts))
    running = model.start()
    pieces = [running.follow(ends[rows], features[rows]) for rows in (slice(cut), slice(cut, None))]
    stretches = [model.infer(features[:20]), model.infer(features[20:])]
    got, wanted = (np.concatenate([each.values for each in both]) for both in (pieces, stretches))
    np.testing.assert_array_equal(got, wanted)


def test_the_c_export_passes_its_check_against_the_twin(model, tmp_path):
    main = "int main(void) { static m_state s; return !m_self_check(&s); }"
    (tmp_path / "m.c").write_text(c_header(model, "m") + main)
    subprocess.run(["gcc", "-std=c99", "m.c"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"]).returncode == 0


def test_the_emulated_board_equals_the_twin(model, counts):
    port = Serial("sim://mega")
    port.model = model
    with Device(port) as device:
        got = capture(device.inject(Settings.for_model(model, Stream.PREDICTIONS), counts))
    np.testing.assert_array_equal(got.predictions.values[:, 0], model.run(counts).values)


def test_micropython_refuses_it_by_name(model):
    with pytest.raises(InputError, match="'smoothing'"):
        module(model)
