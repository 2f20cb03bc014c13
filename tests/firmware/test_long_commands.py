"""A sampling AVR has no room for a Start, and still tells a sound one from a damaged one."""

import pytest

from myoedge.boards.settings import Settings
from myoedge.link.device import Device
from myoedge.link.frames import encode
from myoedge.link.protocol import MAX_COMMAND, Type


@pytest.mark.parametrize("payload", [bytes(MAX_COMMAND), bytes(range(1, MAX_COMMAND + 1))])
def test_only_a_sound_start_stops_the_run(payload):
    sound = encode(bytes([Type.START, 200]) + payload)
    damaged = sound[:-3] + bytes([sound[-3] % 255 + 1]) + sound[-2:]
    with Device("sim://uno") as device:
        stream = device.stream(Settings.for_sensor(1000, 1))
        next(stream)
        for frame, runs_on in (damaged, True), (sound, False):
            device.port.write(frame)
            assert device.connection.describe().running == runs_on
        stream.close()
