import numpy as np

from myoedge.sim.muscle import Muscle


def pulse(volts):
    return np.r_[np.zeros(40), np.full(4, volts), np.zeros(156)]


def test_the_response_comes_late_grows_with_the_stimulus_and_saturates():
    waves = [Muscle(noise=0).respond(pulse(volts)) for volts in (0.1, 1, 2, 4, 7, 8)]
    sizes = np.ptp(waves, axis=1)
    assert sizes[0] < 0.001
    assert (np.diff(sizes[:5]) > 0.1).all()
    assert sizes[5] < 1.01 * sizes[4]
    assert 5 < (waves[3].argmax() - 40) / 4 < 15  # ms


def test_blocks_of_any_size_give_the_same_signal():
    rng = np.random.default_rng(0)
    stimulus, muscle = rng.uniform(0, 8, 1000), Muscle(seed=3)
    parts = [muscle.respond(part) for part in np.split(stimulus, [1, 1, 7, 500])]
    np.testing.assert_allclose(np.concatenate(parts), Muscle(seed=3).respond(stimulus), atol=1e-12)
