import json

import numpy as np
import pytest

from myoedge.acquire.played import played_source
from myoedge.analysis.quality import check_signals
from myoedge.coach.doctor import check_board, check_files, check_source
from myoedge.dsp.adc import Adc
from myoedge.errors import ToolchainError
from myoedge.files.studies.study import read_study
from myoedge.sim.sources import ArmSource

SENSORS = ("raw", "olimex", "rectified", "envelope")


def faults(stated="raw", adc=None, **options):
    adc = adc or Adc()
    feed = played_source(ArmSource(adc, 2, **options), inputs=(1, 2), adc=adc, sensor=stated)
    return [[fault.kind for fault in channel.faults] for channel in check_source(feed)]


@pytest.mark.parametrize("adc", [Adc(), Adc(12, 3.3)])
@pytest.mark.parametrize(
    ("fault", "kind"),
    {
        "flat": "flat",
        "floating": "floating",
        "clipping": "clipping",
        "hum": "hum",
        "weak": "range",
        "noisy": "ratio",
    }.items(),
)
def test_each_fault_is_named_on_its_channel_alone(fault, kind, adc):
    sound, spoilt = faults(adc=adc, fault=f"2:{fault}", seed=3, person=2)
    assert not sound
    # A few counts of EMG may also fail to stand above the ADC's own steps.
    assert spoilt == [kind] or (fault, spoilt) == ("weak", [kind, "ratio"])


@pytest.mark.parametrize("wired", SENSORS)
def test_only_the_wired_sensors_profile_passes(wired):
    for stated in SENSORS:
        assert faults(stated, sensor=wired, seed=1) == [["profile"] * (stated != wired)] * 2


@pytest.mark.parametrize("fault", ["flat", "floating", "clipping"])
def test_faults_of_an_envelope_sensor(fault):
    assert faults("envelope", sensor="envelope", fault=f"1:{fault}") == [[fault], []]


def test_a_pin_that_echoes_its_neighbour_is_floating():
    source = ArmSource(Adc(), 1)
    counts = source.read(2000)
    source.pose("grip")
    counts = np.vstack([counts, source.read(2000)])
    both = played_source(source, inputs=(1, 2)).recording(np.hstack([counts, counts * 3 // 4]))
    first, second = check_signals([both])
    assert first.passed
    assert "echoes A0" in second.faults[0].problem


def test_clean_real_recordings_pass(data):
    for name in ("fatigue/bursts.csv", "fatigue/fatigue.csv", "curls/A321_5_5.csv"):
        assert check_files([data / name], sensor="raw").passed
    for path in (data / "elbow").glob("*.txt"):
        assert check_files([path], [1], "raw", 1000).passed
    study = read_study(data / "gestures/S1/study.csv")
    takes = [study.load(row) for row in study.rows if row.trial == study.rows[0].trial]
    assert [channel.passed for channel in check_signals(takes, sensor="raw")] == [True] * 8


def test_hum_is_named_as_50_or_60_hz_also_through_the_emulated_board():
    assert check_source(played_source(ArmSource(Adc(), 1, fault="hum")))[0].mains == 50
    found = check_board("sim://mega?fault=3:hum&mains=60", (1, 3))
    assert {check.result for check in found.checks} == {"pass"}
    assert [(each.channel, each.passed) for each in found.channels] == [(1, True), (3, False)]
    assert "hum at 60 Hz" in found.channels[1].faults[0].problem


def test_a_missing_port_fails_and_the_rest_is_still_checked(cli, tmp_path):
    result = json.loads(cli("doctor", "--port", tmp_path / "none", "--json", code=1).stdout)
    checks = [(check["name"], check["result"]) for check in result["checks"]]
    assert checks[:2] == [("port", "fail"), ("toolchain", "pass")]
    assert not result["passed"]


def test_a_broken_toolchain_fails(monkeypatch, tmp_path):
    def broken(board):
        raise ToolchainError("no compiler")

    monkeypatch.setattr("myoedge.coach.doctor.build", broken)
    check = check_board(str(tmp_path / "none")).checks[1]
    assert (check.name, check.result, check.detail) == ("toolchain", "fail", "no compiler")


def test_a_goniometer_beside_the_emg_gets_a_hint(data):
    curl = [data / "elbow/curl_0g.txt"]
    assert "`use`" in check_files(curl, rate=1000).checks[-1].detail
    chosen = check_files(curl, use=[1], rate=1000)
    assert chosen.passed
    assert not any("`use`" in check.detail for check in chosen.checks)


@pytest.mark.parametrize("sensor", ["raw", "envelope"])
@pytest.mark.parametrize("copies", [2, 2.5, 5])
def test_a_source_that_repeats_each_sample_fails(sensor, copies):
    source = ArmSource(Adc(), 1, sensor=sensor)
    source.start(1000 / copies)
    rest = source.read(round(3000 / copies))
    source.pose("grip")
    counts = np.vstack([rest, source.read(round(3000 / copies))])
    held = counts[(np.arange(6000) / copies).astype(int)]
    (found,) = check_signals([played_source(source, sensor=sensor).recording(held)])
    assert [fault.kind for fault in found.faults] == ["repeats"]
    true_rate = float(found.faults[0].problem.split("near ")[1].split()[0])
    assert true_rate == pytest.approx(1000 / copies, rel=0.15)


def test_a_models_angle_is_not_judged_as_emg(elbow_model):
    feed = played_source(ArmSource(Adc(), 2, fault="2:flat"), inputs=(1, 2), adc=Adc())
    judged = check_source(feed, model=elbow_model)
    assert [(channel.channel, channel.passed) for channel in judged] == [(1, True)]
