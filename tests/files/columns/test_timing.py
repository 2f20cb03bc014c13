"""Time columns, as they are found in tables."""

import numpy as np
import pytest

from myoedge.errors import InputError

from ..samples import A, N, X, check, rows


def timed(times, values=A):
    return "time (s),emg\n" + "".join(f"{t:.6f},{v}\n" for t, v in zip(times, values, strict=True))


def test_skipped_time_becomes_a_gap(load):
    kept = np.delete(np.arange(N), [50, 51, 52, 200])
    recording = load(timed(kept / 1000, A[kept]))
    check(recording, 1000, {"emg": np.where(np.isin(np.arange(N), kept), A, np.nan)})
    assert "skips 4 samples in 2 places, first after sample 50" in recording.warnings[0]
    check(load(timed(kept / 1000, A[kept]), resample="none"), 1000, {"emg": A[kept]})


def test_uneven_time_is_interpolated_but_not_across_a_pause(load):
    times = np.cumsum(np.random.default_rng(0).uniform(0.001, 0.003, N)) + (np.arange(N) >= 150)
    recording = load(timed(times, np.sin(20 * times)))
    channel = recording.channel(1)
    truth = np.sin(20 * (times[0] + np.arange(len(channel.values)) / channel.rate))
    assert np.nanmax(np.abs(channel.values - truth)[:150]) < 0.002 + 20 * 0.01
    assert np.isnan(channel.values).sum() == pytest.approx(channel.rate, rel=0.01)
    assert "linear interpolation" in recording.warnings[0] and "1 pauses" in recording.warnings[0]


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (np.arange(N) // 20 * 0.02, "repeats in 285 of 300 rows"),
        (
            np.arange(N) % 200 / 1000,
            "goes backward 1 times, by up to 0.199 s, first after sample 200",
        ),
    ],
)
def test_repeated_or_backward_time_leaves_the_samples_alone(load, times, words):
    recording = load(timed(times))
    check(recording, 1000, {"emg": A})
    assert words in recording.warnings[0] and "not resampled" in recording.warnings[0]


def test_a_clock_passes_midnight(load):
    stamps = [f"23:59:59.{850 + i}" if i < 150 else f"00:00:00.{i - 150:03d}" for i in range(N)]
    check(load("".join(f"{s} -> {a}\n" for s, a in zip(stamps, A, strict=True))), 1000, {"ch1": A})


def test_every_guess_about_time_is_told(load):
    recording = load(rows("{ms},{a}"))
    check(recording, 500, {"ch1": A})
    assert "`time_column" in str(recording.warnings) and "`time_unit" in str(recording.warnings)
    assert (
        "suggests 1000 Hz, but 250 Hz is used"
        in load("t (s),a\n" + rows("{t},{a}"), 250).warnings[0]
    )
    assert "states 500 Hz" in load("Fs = 500\n" + rows("{a}"), 250).warnings[0]
    with pytest.raises(InputError, match="`rate`"):
        load("time,emg\n" + rows("0,{a}"))


def test_the_time_column_refines_a_rounded_period(load):
    text = "Delta_X\t0.000488\t\nX_Value\tx\n"
    text += "".join(f"{i / 2048:.6f}\t{x}\n" for i, x in enumerate(X))
    check(load(text), 2048, {"x": X})


@pytest.mark.parametrize(("step", "unit"), [(0.1, "s"), (100, "ms")])
def test_a_slow_logger_is_not_taken_for_a_fast_one(load, step, unit):
    recording = load("time,x\n" + "".join(f"{i * step:g},{x}\n" for i, x in enumerate(X)))
    check(recording, 10, {"x": X})
    assert f"it is read as {unit}" in recording.warnings[0]


def test_time_that_is_suspect_or_coarse(load):
    assert "gives only 0.5 Hz" in load("time (s),x\n" + rows("{ms},{x}")).warnings[0]
    minutes = "".join(f"5/1/2024 14:0{i // 120},{x}\n" for i, x in enumerate(X))
    check(load("time,x\n" + minutes), 2, {"x": X})


def arrivals(seconds=8, backlog=1.0):
    """Stamps of 20 s at 200 Hz, read every 20 ms but for a stall, and the rows that arrive."""
    sampled = np.arange(4000) / 200
    rows = np.flatnonzero((sampled < 10 + backlog * seconds) | (sampled >= 10 + seconds))
    stamps = (rows // 4 + 1) * 0.02
    is_late = (sampled[rows] >= 10) & (sampled[rows] < 10 + seconds + 0.1)
    stamps[is_late] = 10 + seconds + np.linspace(0, 0.1, is_late.sum()).round(3)
    return stamps, rows


@pytest.mark.parametrize("seconds", [0.4, 2, 8])
def test_a_stall_whose_backlog_arrives_loses_nothing(load, seconds):
    stamps, rows = arrivals(seconds)
    recording = load(timed(stamps, rows % 7))
    check(recording, 200, {"emg": rows % 7})
    assert "catches up" in recording.warnings[0]


def test_a_stall_among_stamps_that_never_repeat(load):
    stamps, rows = arrivals()
    check(load(timed(stamps + rows * 1e-6, rows % 7)), 200, {"emg": rows % 7})


@pytest.mark.parametrize(("seconds", "backlog"), [(2, 0), (8, 0), (8, 0.5)])
def test_only_what_never_arrives_is_a_gap(load, seconds, backlog):
    stamps, rows = arrivals(seconds, backlog)
    channel = load(timed(stamps, rows % 7)).channel(1)
    assert channel.rate == pytest.approx(200, rel=0.003)
    assert np.isnan(channel.values).sum() == pytest.approx(4000 - len(rows), rel=0.02)


@pytest.mark.parametrize(
    "form",
    [
        "10.15.{:09.6f}",
        "10-15-{:06.3f}",
        "01.05.2024 10.15.{:06.3f}",
        "01-05-24_10-15-{:06.3f}",
        "20240501T1015{:06.3f}",
        "10h15m{:05.2f}s",
    ],
)
def test_a_time_of_day_without_colons(load, form):
    text = "".join(f"{form.format(20 + i / 100)},{a}\n" for i, a in enumerate(A))
    check(load(text), 100, {"ch1": A})


@pytest.mark.parametrize("step", [1, 2])
def test_a_packet_counter_is_no_clock(load, step):
    numbers = np.delete(np.arange(0, 1200 * step, step), slice(None, None, 4))[:N] % 256
    numbers[np.argmax(numbers)] = 256 - step
    with pytest.raises(InputError, match="does not state its sample rate"):
        load("".join(f"{n},{x}\n" for n, x in zip(numbers, X, strict=True)))
