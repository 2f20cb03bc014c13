import os
import threading
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
import serial

from myoedge.boards.facts import BOARDS, MEGA
from myoedge.boards.settings import Settings, Stream
from myoedge.dsp.pipeline import Pipeline
from myoedge.errors import DeviceError, InputError
from myoedge.link import connection, ports
from myoedge.link.device import Device
from myoedge.link.frames import encode
from myoedge.link.protocol import Type, start_payload
from myoedge.sim.emulate import emulate
from myoedge.sim.protocol_sim import Serial
from myoedge.sim.sources import Playback


def samples(device, rate=1000, channels=2, seconds=0.3):
    return np.vstack([block.values for block in device.blocks(rate, channels, seconds)])


@pytest.mark.parametrize("name", BOARDS)
def test_a_board_describes_itself_as_the_budgets_assume_and_keeps_its_pins_in_order(name):
    board, port = BOARDS[name], Serial(f"sim://{name}")
    signal = np.arange(200)[:, None] + 60 * np.arange(board.max_channels)
    port.source = Playback(signal, board.adc)
    with Device(port) as device:
        info = device.info
        assert (info.memory, info.send_queue) == (board.run_memory, board.send_queue)
        assert (info.scan_queue, info.clock) == (board.scan_queue, board.clock_hz)
        assert np.array_equal(samples(device, 500, board.max_channels, 0.4), signal)
        assert np.array_equal(samples(device, 1000, (6, 1, 3), 0.2), signal[:, [5, 0, 2]])


@pytest.mark.parametrize("name", ["mega", "uno"])
@pytest.mark.parametrize("stale_greeting", [0, 1])
def test_nothing_is_sent_until_the_stock_bootloader_has_left(name, stale_greeting):
    port, sent_at = Serial(f"sim://{name}?boot=1&stale={stale_greeting}"), []
    write = port.write
    port.write = lambda data: sent_at.append(port.clock()) or write(data)
    with Device(port) as device:
        assert (device.baud, device.connection.retries) == (250_000, 0)
    assert 0.5 < sent_at[0] < connection.BOOT_SECONDS


def test_plain_pyserial_opens_an_emulated_board():
    with serial.serial_for_url("sim://mega", 115_200, timeout=0.1) as port:
        assert port.read(100).startswith(b"\0") and port.in_waiting == 0
        port.write(encode(bytes([Type.DESCRIBE, 0])))
        assert port.read_until(b"\0")[1:4] == bytes([Type.HELLO, 3, MEGA.wire_id])


def test_a_board_that_did_not_reset_is_found_at_the_last_hosts_baud_rate():
    with closing(emulate(MEGA)) as machine:
        crashed = Device(Serial(machine=machine), baud=500_000)
        next(running := crashed.blocks(1000, 8))
        machine.reset = lambda: None
        with Device(Serial(machine=machine)) as device:
            assert (device.baud, samples(device).shape) == (250_000, (300, 2))
        crashed.port.close()
        running.close()


class RefusingDriver(Serial):
    def _reconfigure_port(self):
        if self.baudrate == 250_000:
            raise ValueError("Failed to set custom baud rate")


class DeafWhenFast(Serial):
    def write(self, data):
        return super().write(bytes(b ^ 4 for b in data) if self.baudrate == 250_000 else data)


class LongCommandsSuffer(Serial):
    def write(self, data):
        return super().write(data[:50] + data[51:] if self.baudrate == 250_000 else data)


@pytest.mark.parametrize("kind", [RefusingDriver, DeafWhenFast, LongCommandsSuffer])
def test_the_baud_rate_falls_back(kind):
    with Device(kind("sim://mega")) as device:
        assert (device.baud, samples(device).shape) == (115_200, (300, 2))
        assert "250000 baud does not work" in device.warnings[0]
        device.check(Settings.for_sensor(1000, 8, streams=Stream.FILTERED))
        assert (device.baud, samples(device).shape) == (500_000, (300, 2))


@pytest.mark.parametrize("name", ["uno", "due"])
def test_a_start_replaces_a_run_that_is_sampling(name):
    with Device(f"sim://{name}") as device:
        for channels in (1, 2):
            settings = Settings.for_sensor(1000, channels).on(device.board.adc)
            device.command(Type.START, start_payload(settings, device.check(settings)))
        device.port.machine.events = []
        device.pause(0.01)
        events = device.port.machine.events
        assert {event.value for event in events if event.kind == "conversion"} == {0, 1}


def test_a_command_whose_answer_is_lost_is_retried_and_done_once():
    port = Serial("sim://mega")
    signal = np.arange(1000)[:, None]
    port.source = Playback(signal, MEGA.adc)
    with Device(port) as device:
        read, eaten = port.read, []

        def eat_the_first_answer_to_start(size=1):
            data = read(max(size, 40))
            if not eaten and bytes([Type.ANSWER, Type.START]) in data:
                eaten.append(data)
                return data.replace(bytes([Type.START]), b"")
            return data

        port.read = eat_the_first_answer_to_start
        assert np.array_equal(samples(device, 1000, 1, 1.0), signal)
        assert device.connection.retries == len(eaten) == 1


def test_a_board_that_never_comes_back_is_an_error():
    port = Serial("sim://mega")
    with Device(port, patience=3) as device, pytest.raises(DeviceError, match="did not come back"):
        for _ in device.blocks(1000, 1):
            port.read = lambda size=1: port.sleep(0.05) or b""


def test_a_stream_of_fixed_length_ends_on_time_without_its_board():
    port, blocks = Serial("sim://mega"), []
    with Device(port) as device:
        for block in device.blocks(1000, 1, seconds=3):
            blocks.append(block)
            port.read = lambda size=1: port.sleep(0.05) or b""
    assert sum(len(block.values) + block.lost for block in blocks) == 3000
    assert (blocks[-1].lost > 2900, "reset" in blocks[-1].reason) == (True, True)


def test_the_wrong_board_or_model_is_named(random_model):
    with pytest.raises(DeviceError, match="is an Arduino Uno; use `board='uno'`"):
        Device("sim://uno", board="mega")
    model = random_model(Pipeline(1000, 1, (), ("mav",), 10, 10))
    with Device("sim://mega") as device, pytest.raises(DeviceError, match="holds no model"):
        device.stream(Settings.for_model(model))


@pytest.fixture
def pty(monkeypatch):
    """A serial device, and a function that makes its far end say something over and over."""
    monkeypatch.setattr(connection, "BOOT_SECONDS", 0.5)
    monkeypatch.setattr(connection, "_ANSWER_SECONDS", 0.01)
    master, slave = os.openpty()
    os.set_blocking(master, False)
    stop, threads = threading.Event(), []

    def repeat(data):
        while not stop.wait(0.02):
            os.write(master, data)

    def say(data):
        threads.append(threading.Thread(target=repeat, args=(data,)))
        threads[-1].start()

    yield os.ttyname(slave), say
    stop.set()
    for thread in threads:
        thread.join()
    os.close(master)
    os.close(slave)


@pytest.mark.parametrize(
    ("said", "message"),
    [
        (b"", "nothing answers.*myoedge flash"),
        (b"512\r\n" * 10, "another sketch.*myoedge flash"),
        (b"\0" + encode(bytes([Type.HELLO, 9, 1])), "protocol version 9.*myoedge flash"),
    ],
)
def test_what_is_on_the_port_gets_its_own_message(pty, said, message):
    pty[1](said)
    with pytest.raises(DeviceError, match=message):
        Device(pty[0])


def test_a_busy_forbidden_or_missing_port_gets_its_own_message(pty, monkeypatch, tmp_path):
    with serial.Serial(pty[0], exclusive=True), pytest.raises(DeviceError, match="busy; close"):
        Device(pty[0])
    with pytest.raises(DeviceError, match=r"there is no port.*myoedge ports"):
        Device(str(tmp_path / "ttyACM9"))
    with pytest.raises(InputError, match="erases a Due"):
        ports.open_port(pty[0], 1200)

    def forbidden(path, *_):  # root may open anything, so the system's refusal is played
        raise PermissionError(13, "Permission denied", path)

    monkeypatch.setattr(os, "open", forbidden)
    with pytest.raises(DeviceError, match="dialout"):
        Device(pty[0])


def test_ports_are_known_by_usb_id_and_a_lone_board_is_chosen(monkeypatch):
    def attach(*ids):
        found = [
            SimpleNamespace(device=f"COM{n}", vid=vid, pid=pid, description="modem")
            for n, (vid, pid) in enumerate(ids)
        ]
        monkeypatch.setattr(ports.list_ports, "comports", lambda: found)

    attach((0x1234, 1), (0x2341, 0x42), (None, None))
    assert [each.board for each in ports.find_ports()] == [None, "mega"]
    assert ports.choose_port(None) == "COM1"
    attach((0x2A03, 0x3D), (0x1A86, 0x7523))
    with pytest.raises(DeviceError, match=r"several.*COM0 is Arduino Due.*COM1 is CH340"):
        ports.choose_port(None)
    attach((0x2341, 0x3E))
    with pytest.raises(DeviceError, match=r"no board was found.*programming port"):
        ports.choose_port(None)
