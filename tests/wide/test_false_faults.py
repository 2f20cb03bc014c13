"""False alarms in every real recording; `-s` prints docs/faults.md's and doctor.md's figures.

Each person's recordings become counts as they would in training. A watch that has noted nothing is
that of a model from an earlier release. Otherwise it has seen every third recording.
"""

import re
from collections import Counter
from itertools import product

import numpy as np
from scipy.io import loadmat
from scipy.signal import lfilter

import myoedge
from myoedge.analysis.artefacts import screen
from myoedge.analysis.trace import Trace
from myoedge.dsp.pipeline import Pipeline
from myoedge.features.scale import Scale
from myoedge.files.recording import Channel
from myoedge.messages import ignore
from myoedge.rules.parts.hum import Hum, hum_rules
from myoedge.rules.parts.part import look_samples
from myoedge.rules.parts.rise import Rise, rise_rules
from myoedge.rules.sensors import Saturation
from myoedge.rules.state import Doubt
from myoedge.training.watching import least_hum

from ..rules import test_wires as wires


def table(path):
    """The first eight columns of its whole lines."""
    text = path.read_text(errors="replace").replace(" ", "")
    lines = re.findall(r"^(?:[-\d.e]+,){7}[-\d.e]+(?=(?:,\d)?$)", text, re.MULTILINE)
    return np.loadtxt(lines, delimiter=",")


def people(data):
    """For each person: the rate, and their recordings of raw EMG."""
    rings = {"gestures": 1000, "efforts": 1000, "shift": 200, "everyday": 200, "continuous": 200}
    folders = [(f, rate) for name, rate in rings.items() for f in sorted((data / name).glob("*/"))]
    for folder, rate in [*folders, (data / "flipped", 200)]:
        paths = sorted(p for p in folder.rglob("*.*") if "study" not in p.name)
        yield folder, rate, [table(path) for path in paths]
    for path in sorted(data.glob("grasps/*.mat")):
        trials = loadmat(path)
        names = [name[:-1] for name in trials if name.endswith("ch1")]
        yield path, 500, [t for n in names for t in np.dstack([trials[n + "1"], trials[n + "2"]])]
    yield "grip", 200, [loadmat(path)["emg"].astype(float) for path in sorted(data.glob("grip/*"))]
    single = {"elbow/*.txt": 0, "loads/*.lvm": 0, "curls/A*.csv": -1, "formats/biopac.acq": 0}
    single |= {f"repetitions/{n}*": -1 for n in ("P7", "T41", "T45")}
    single |= {"fatigue/f*": 0, "fatigue/b*": 0}
    for pattern, column in single.items():
        rate = None if pattern.startswith(("curls", "rep", "formats")) else 1000
        emg = [myoedge.read(path, rate).channels[column] for path in sorted(data.glob(pattern))]
        yield pattern, emg[0].rate, [np.nan_to_num(each.values)[:, None] for each in emg]
    gait = myoedge.read(data / "formats/gait.c3d").channels[-16:]
    yield "gait", 1000, [np.column_stack([each.values for each in gait])]


def as_counts(recordings):
    scale = Scale.plan(recordings, recordings[0].shape[1], True, ignore)
    return [scale.counts(each, None, scale.adc, True)[0] for each in recordings], scale.adc


def starts(mask):
    return int((np.diff(mask.astype(int), prepend=0) > 0).sum())


def test_hum(data):
    hours, faults = 0, Counter()
    for name, rate, recordings in people(data):
        recordings, adc = as_counts(recordings)
        pipeline = Pipeline(rate, recordings[0].shape[1], adc=adc)
        hours += sum(each.size for each in recordings) / rate / 3600
        for kind, loud in (
            ("released", None),
            ("noted", least_hum(pipeline, recordings[::3], False)),
        ):
            rules = hum_rules(pipeline, loud, envelopes=False)
            for number, counts in enumerate(recordings):
                found = Hum(rules, pipeline.channels, look_samples(pipeline)).follow(counts)
                if count := starts(found["humming"]):
                    seconds = found["humming"].sum() / rate
                    print(f"{kind}: {name}, recording {number}: {count} for {seconds:.1f} s")
                faults[kind] += count
    print(f"\n{hours:.1f} channel-hours of raw EMG: {dict(faults)}")
    assert hours > 39 and max(faults.values()) <= 3


def lifts(envelopes, rate):
    """The faults, the stays on the rail that could be one, and the hours."""
    pipeline = Pipeline(rate, 1, bipolar=False)
    rules, found = rise_rules(pipeline, None, Saturation.AUTO, railed=18, stop=26), Counter()
    for envelope in envelopes:
        seen = np.clip(np.rint(envelope[:: look_samples(pipeline)]), 0, 1023).astype(int)
        looks = Rise(rules).follow(seen)
        found["faults"] += starts(looks["fault"] > 0)
        found["saturations"] += starts(np.convolve(seen > rules.high, np.ones(18)) == 18)
        found["stops"] += starts(looks["doubt"] & (Doubt.STOPPED | Doubt.LEASHED) > 0)
        found["hours"] += len(envelope) / rate / 3600
    return found


def test_real_envelopes(data):
    days = [loadmat(path)["emg"] / 32 for path in sorted(data.glob("days/*.mat"))]
    for gain, most in (1, 0), (2, 2), (4, 5):
        found = lifts([gain * channel for day in days for channel in day.T], 500)
        print(f"\nReal envelopes times {gain}: {dict(found)}")
        assert found["hours"] > 6 and found["faults"] <= most
    pipeline = Pipeline(500, 4, bipolar=False)
    for day in days:
        hum = Hum(hum_rules(pipeline, None, envelopes=True), 4, look_samples(pipeline))
        assert not hum.follow(np.rint(day).clip(0, 1023))["humming"].any()


def test_envelopes_made_of_raw_emg(data):
    """Through a MyoWare's filter, with a gain at which a firm gesture saturates."""
    keep = np.exp(-2 * np.pi * 3.6 / 200)
    raw = [table(path)[:, ::4] for path in sorted(data.glob("continuous/*/*/*.txt"))]
    made = [lfilter([1 - keep], [1, -keep], 30 * abs(each)) for both in raw for each in both.T]
    found = lifts(made, 200)
    print(f"\nEnvelopes of raw EMG: {dict(found)}")
    assert found["faults"] <= 0.03 * found["saturations"]


def test_a_servo_gives_way_little_when_a_wire_breaks():
    rng, slips = np.random.default_rng(0), []
    rests = (13, 7), (0, 3)  # counts at rest, and the longest time constant in ms
    for (rest, slowest), quiet, _ in product(rests, (wires.QUIET, wires.NOT_QUIET), range(100)):
        cut, level = wires.CUT + rng.integers(10), rng.uniform(150, 430)
        signal = wires.broken(rng, cut, rng.uniform(0.01, slowest), level, rest)
        pulse = wires.follow(signal, quiet)[1]
        slips.append(pulse[cut] - pulse[cut:].min())
    print(f"\nIn {len(slips)} breaks, the servo gave way by at most {max(slips)} us")
    assert max(slips) <= 75


def test_artefacts(data):
    channels, hours, flagged = 0, 0, 0
    for name, rate, recordings in people(data):
        for number, recording in enumerate(recordings):
            for values in recording.T:
                artefacts = screen(Trace.of(Channel("EMG", "", rate, values)))[1]
                if artefacts:
                    print(f"{name}, recording {number}: {artefacts[0]}")
                channels += 1
                hours += len(values) / rate / 3600
                flagged += bool(artefacts)
    print(f"\n{flagged} of {channels} channels have an artefact, in {hours:.1f} hours")
    assert flagged <= 38
