import numpy as np
import pytest

from myoedge.errors import InputError
from myoedge.files.recording import Channel, Event, Recording

RECORDING = Recording(
    (
        Channel("EMG", "mV", 100, np.arange(200.0)),
        Channel("short", "mV", 100, np.arange(150.0)),
        Channel("angle", "deg", 10, np.arange(20.0)),
    ),
    events=(Event(0.1, 0, "early"), Event(0.4, 0.3, "across"), Event(0.9, 0, "inside")),
)


def test_channels_are_chosen_by_number_or_name():
    chosen = RECORDING.select([3, "emg", "2"]).channels
    assert [channel.name for channel in chosen] == ["angle", "EMG", "short"]


@pytest.mark.parametrize("key", [0, 4, -1, "biceps"])
def test_a_missing_channel_lists_those_there_are(key):
    with pytest.raises(InputError, match="1 'EMG', 2 'short', 3 'angle'"):
        RECORDING.channel(key)


def test_the_matrix_ends_with_the_shortest_channel_and_needs_one_rate():
    assert RECORDING.select([1, 2]).matrix()[0].shape == (150, 2)
    with pytest.raises(InputError, match="3 at 10 Hz; 1,2 at 100 Hz"):
        RECORDING.matrix()
    values, rate = RECORDING.matrix(100)
    assert rate == 100 and values[:, 2] == pytest.approx(values[:, 0] / 10)


def test_cropping_moves_samples_and_events_together():
    part = RECORDING.crop(0.5, 1.0)
    assert part.duration == 0.5 and [c.values[0] for c in part.channels] == [50, 50, 5]
    assert [event.label for event in part.events] == ["across", "inside"]
    times = [(event.onset, event.duration) for event in part.events]
    assert np.allclose(times, [(0, 0.2), (0.4, 0)])
    with pytest.raises(InputError, match="lasts 2 s"):
        RECORDING.crop(3)
