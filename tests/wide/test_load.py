"""The load on an emulated Mega and its link. Unlike seconds, cycles and bits can be tested."""

from myoedge import run_bench
from myoedge.bench import streaming


def test_the_whole_firmware_meets_its_loads():
    pipeline, hand = run_bench(["pipeline", "hand"])
    assert pipeline.details["network"] == (40, 16, 7)
    assert pipeline.ours <= 0.5
    assert pipeline.ours < hand.ours <= 0.58
    assert max(row.details["latency_ms"] for row in (pipeline, hand)) <= 10


def test_the_detectors_and_five_servos_leave_room():
    (still,) = run_bench(["still"])
    assert still.ours <= 0.7


def test_the_wire_format_meets_its_sizes(data):
    row = streaming.wire(data)
    assert max(row.ours, row.details["lossless_on_noise"]) <= 10.8
    assert (row.details["lossless_on"], row.details["lossless"] <= 7.5) == ("gestures", True)
