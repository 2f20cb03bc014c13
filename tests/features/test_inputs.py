from dataclasses import replace

import numpy as np
import pytest

import myoedge
from myoedge.analysis.detect import likely_sensors
from myoedge.features.inputs import default_inputs
from myoedge.files.recording import Channel, Recording

RATE = 500


def channel(name="", level=0.0, swing=1.0, seed=0, **more):
    values = np.random.default_rng(seed).normal(level, swing, 2 * RATE)
    return replace(Channel(name, "", RATE, values), **more)


SLOW = 300 + 20 * np.sin(np.arange(2 * RATE) / 100)


@pytest.mark.parametrize(
    ("channels", "inputs", "warns"),
    [
        ([channel("Biceps"), channel("Triceps"), channel("EMG Deltoid")], (1, 2, 3), False),
        ([channel("EMG"), channel("Second arm")], (1, 2), False),
        ([channel("EMG", values=SLOW), channel("flexor", values=SLOW)], (1, 2), False),
        ([channel("EMG"), channel("Knob", values=SLOW)], (1,), True),
        ([channel("EMG"), channel("ax"), channel("ECG"), channel("Biceps ACC")], (1,), False),
        ([channel("CH1", kind="EMG"), channel("CH2", kind="XYZ")], (1,), False),
        ([channel("CH1"), channel("CH2", unit="m/s^2"), channel("CH3", unit="g")], (1,), True),
        ([channel("EEG 1"), channel("EEG 2"), channel("Accel X")], (1, 2), True),
    ],
)
def test_every_muscle_is_an_input_and_nothing_else(channels, inputs, warns):
    warnings = []
    assert default_inputs([Recording(tuple(channels))], None, warnings.append) == inputs
    assert bool(warnings) == warns


@pytest.mark.parametrize("shape", [(5, 2, 300), (5, 300, 2), (2, 300, 5)])
def test_an_array_of_trials_is_not_taken_for_ten_channels(tmp_path, shape):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(size=shape))
    recording = myoedge.read(tmp_path / "a.npy", RATE)
    with pytest.raises(myoedge.InputError, match=" x ".join(map(str, shape))):
        default_inputs([recording], None, print)
    assert default_inputs([recording.select([1, 2])], None, print) == (1, 2)


@pytest.mark.parametrize(
    ("levels", "swings", "kinds"),
    [
        ((512, 514, 511), (3, 40, 80), ("raw",)),
        ((40, 300, 600), (2, 2, 2), ("envelope", "raw")),
        ((40, 300, 600), (2, 12, 25), ("envelope", "raw")),
        ((9000, -4000, 200), (3, 40, 80), ("raw", "envelope")),
    ],
)
def test_steady_takes_are_judged_together(levels, swings, kinds):
    takes = [channel("", *pair, seed) for seed, pair in enumerate(zip(levels, swings, strict=True))]
    assert likely_sensors([takes]) == kinds


def test_an_envelope_is_plain_from_its_liveliest_takes():
    rests = [channel("", 40, 1, seed) for seed in range(2)]
    assert likely_sensors([[*rests, channel(values=SLOW + rests[0].values)]]) == ("envelope",)
