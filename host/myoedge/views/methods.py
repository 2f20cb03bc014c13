"""A draft of a paper's methods paragraph, from what an analysis of a study really did."""

from collections.abc import Iterable, Sequence

from myoedge import __version__
from myoedge.analysis import fatigue
from myoedge.analysis.muscles import EFFORT_SECONDS, ENVELOPE_SECONDS, ONSET_REACH
from myoedge.analysis.study import StudyAnalysis
from myoedge.analysis.study.estimates import CONFIDENCE
from myoedge.analysis.study.sets import ExerciseSet
from myoedge.analysis.trace import SHAKE_EDGE
from myoedge.boards.sensors import sensor
from myoedge.dsp.measures import spectra
from myoedge.dsp.measures.bursts import EDGE, STEP
from myoedge.reprs import counted


def methods_paragraph(analysis: StudyAnalysis) -> str:
    """It leaves out what no file says: the muscle, the electrodes and the task."""
    sets = analysis.sets
    sentences = [
        *_material(analysis),
        *_filters(sets),
        *_artefacts(analysis),
        *(_marks(analysis) if analysis.marked else _repetitions(sets)),
        *_normalisation(sets, analysis.marked),
        *_spectra(sets),
        *_pairs(analysis),
        *_statistics(analysis),
    ]
    return " ".join(sentences)


def _listed(names: Iterable[object]) -> str:
    *most, last = dict.fromkeys(map(str, names))
    return f"{', '.join(most)} and {last}" if most else last


def _share(some: Sequence[ExerciseSet], every: Sequence[ExerciseSet]) -> str:
    return "" if len(some) == len(every) else f" in {len(some)} of the {len(every)} sets"


def _material(analysis: StudyAnalysis) -> Iterable[str]:
    sets, people = analysis.sets, len(analysis.subjects)
    whose = f" from {counted(people, 'participant')}" if people else ""
    rates = _listed(f"{rate:.5g}" for rate in sorted(each.rate for each in sets))
    muscles, names = analysis.design.muscles, _listed(each.channel for each in analysis.parts)
    channels = "one channel" if muscles == 1 else f"{muscles} channels"
    yield (
        f"Surface EMG of {counted(len(sets), 'set')}{whose}, sampled at {rates} Hz, was analysed "
        f"with myoedge {__version__}, {channels} a set ({names})."
    )
    if synthetic := [each for each in sets if each.synthetic]:
        yield f"The signal was synthetic{_share(synthetic, sets)}."
    if analysis.skipped:
        skipped = counted(len(analysis.skipped), "marked row" if analysis.marked else "set")
        yield f"Another {skipped} could not be analysed."


def _filters(sets: Sequence[ExerciseSet]) -> Iterable[str]:
    bands: dict[tuple[float, float | None], list[ExerciseSet]] = {}
    for each in sets:
        if sensor(each.sensor).bipolar:
            bands.setdefault(spectra.band_edges(each.rate), []).append(each)
    for (low, high), some in bands.items():
        edges = f"high-pass filtered at {low:.3g} Hz"
        if high:
            edges += f" and low-pass filtered at {high:g} Hz"
        yield (
            f"The signal was {edges}{_share(some, sets)} (Butterworth, order "
            f"{spectra.BAND_ORDER}, run forwards and backwards)."
        )
    if humming := [each for each in sets if each.mains]:
        yield (
            f"Mains hum at {_listed(f'{each.mains:g}' for each in humming)} Hz was found"
            f"{_share(humming, sets)}, and removed with its second and third harmonics by "
            "subtracting sinusoids fitted over 1 s."
        )
    if levels := [each for each in sets if not sensor(each.sensor).bipolar]:
        yield (
            f"The sensor gave an amplitude ({_listed(each.sensor for each in levels)})"
            f"{_share(levels, sets)}, which was not filtered, and was measured from its resting "
            "level."
        )


def _artefacts(analysis: StudyAnalysis) -> Iterable[str]:
    def sets_with(*kinds: str) -> str:
        numbers = {each.number for each in analysis.parts if each.artefacts.intersection(kinds)}
        return counted(len(numbers), "set") if numbers else ""

    if lost := sets_with("rail", "knock", "lifted", "dead"):
        yield f"In {lost}, stretches in which an electrode had lost contact were left out."
    if beating := sets_with("heart"):
        yield f"In {beating}, the ECG was removed by subtracting the median beat."


def _marks(analysis: StudyAnalysis) -> Iterable[str]:
    yield (
        f"The repetitions or their phases, {analysis.repetitions} in all, were marked beforehand, "
        "and RMS was taken from the start to the end of each."
    )


def _pairs(analysis: StudyAnalysis) -> Iterable[str]:
    yield (
        f"The mean cycle is the amplitude after a {ENVELOPE_SECONDS / 2:g} s running median and a "
        f"{ENVELOPE_SECONDS:g} s Hann window, stretched linearly over each repetition."
    )
    if analysis.design.muscles == 1:
        return
    scales = {True: "as shares of each muscle's maximum", False: "as recorded"}
    used = " or ".join(dict.fromkeys(scales[each.calibrated] for each in analysis.parts))
    yield (
        f"Each other muscle was compared with {analysis.design.channel(0)}, on amplitudes {used}. "
        "Co-contraction was twice the area common to the two envelopes over the sum of their "
        "areas (Falconer and Winter 1985). The symmetry index was the first muscle's RMS less "
        "the other's, over their mean (Robinson, Herzog and Nigg 1987). The order of onset was "
        "that of each muscle's own burst."
    )


def _repetitions(sets: Sequence[ExerciseSet]) -> Iterable[str]:
    raw = [spectra.band_edges(s.rate, SHAKE_EDGE)[0] for s in sets if s.sensor == "raw"]
    edges = _listed(f"{edge:.3g}" for edge in raw) if raw else ""
    above = f" (for raw EMG, the RMS above {edges} Hz)" if raw else ""
    yield (
        f"Repetitions were found automatically as peaks of the smoothed amplitude in "
        f"{1000 * STEP:g} ms steps{above}; bursts within one cycle of a set's rhythm were joined, "
        f"and onset and offset were placed at {EDGE:.0%} of the rise, then moved to the likeliest "
        f"step in the signal's variance within {ONSET_REACH:g} s (after Staude, Kafka and Wolf "
        "2000). RMS was taken from onset to offset."
    )


def _normalisation(sets: Sequence[ExerciseSet], marked: bool) -> Iterable[str]:
    calibrated = [each for each in sets if each.calibrated]
    if not calibrated:
        yield "Amplitudes were not normalised."
        return
    yield (
        f"Effort was the amplitude after a {EFFORT_SECONDS / 2:g} s running median and a "
        f"{EFFORT_SECONDS:g} s Hann window, normalised{_share(calibrated, sets)} to its highest "
        "value in the participant's maximum voluntary contractions (%MVC)."
    )
    if marked:
        yield "Mean effort was taken within the marks, before smoothing."


def _spectra(sets: Sequence[ExerciseSet]) -> Iterable[str]:
    judged = [each for each in sets if each.fatigue.fatigued is not None]
    if not judged:
        yield "The signals had no true spectrum, so fatigue was not judged."
        return
    low, high = spectra.BAND
    tops = _listed(f"{min(high, each.rate / 2):.4g}" for each in judged)
    yield (
        f"The median frequency of each repetition was taken{_share(judged, sets)} from Welch's "
        f"spectrum ({1000 * spectra.MEDIAN_SECONDS:g} ms Hann windows, half overlapping) from "
        f"{low:g} to {tops} Hz. A set showed fatigue if a least-squares line through at least "
        f"{fatigue.FEWEST_POINTS} such values (or those of each second of a hold), over at least "
        f"{fatigue.SHORTEST_SPAN:g} s, fell by {fatigue.LEAST_FALL:.0%} or more, with the "
        f"{fatigue.CONFIDENCE:.0%} interval of its slope below zero."
    )


def _statistics(analysis: StudyAnalysis) -> Iterable[str]:
    design = analysis.design
    within = f" for each value of {_listed(design.factors)}" if design.factors else ""
    then = "" if design.by_set else ", and then over each participant's sets"
    yield f"Measures were averaged over each set{then}{',' if then and within else ''}{within}."
    if len(design.names) < 2:
        return
    units = "sets" if design.by_set else "participants"
    alone = ", which describe this one participant" if design.by_set else ""
    yield f"Means are given with SDs and {CONFIDENCE:.0%} t intervals over {units}{alone}."
    pairings = {d.paired for each in analysis.comparisons for d in each.differences}
    kinds = {True: f"paired within {units}", False: "unpaired (Welch's interval)"}
    if pairings:
        first = (
            "the first level of each factor" if len(design.factors) > 1 else "the first condition"
        )
        yield (
            f"Differences from {first} are {' or '.join(kinds[p] for p in pairings)}, with no "
            "correction for multiple comparisons. The effect size is Hedges' g, on the pooled SD "
            "of the two conditions."
        )
