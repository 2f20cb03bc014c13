"""What a name says of a column or channel. Names are judged here, and by whole words only."""

import re
from collections.abc import Sequence

from myoedge.files.recording import Channel

NOT_NAMED = "not named as EMG or a muscle, as others are"
"""The one reason of `why_not_emg` that is only a doubt."""

# Words end at anything but a letter, and where the case changes: `rawEMGValue` has three.
_WORD_BREAK = re.compile(r"[\W\d_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")

# Each is a pattern for one word, with the compounds that people write without a break.
_EMG = (
    r"(s|i|hd|hds|raw|filt|filtered)?e[mx]g"  # OpenBCI calls its inputs EXG
    r"(s|[a-z]|ch|chan|channel|raw|data|val|value|sig|signal|env|rms|sensor|left|right)?"
)
_ANGLE = r"(joint|elbow|knee|wrist)?angles?|goni|gonio|goniomet(er|ers|re|ry)"
_STIMULUS = r"(re)?stim|stims|(re)?stimul(us|i|ation|ator)"
_OTHER = (
    rf"{_ANGLE}|{_STIMULUS}|(acc|accel|gyro?)[xyz]?|accelerat(ion|ions)|accelerometer|gyroscope"
    r"|(grip)?forces?|torques?|load|loadcell|markers?|trig|triggers?|digital|(re)?labels?|class"
    r"|eda|gsr|ppg|temperature|batt|battery|pressure|mic|audio|imu|[ag][xyz]|mag[xyz]|magnetometer"
    r"|quat|quaternion|roll|pitch|yaw"
)
_OTHER_POTENTIAL = r"ecg|ekg|eeg|eog"  # An amplifier for these may have been put on a muscle.
_MUSCLE = (
    r"muscles?|(bi|tri|quadri)ceps?|delt(oid|oideus)?s?|flexors?|extensors?|forearm|trapezius"
    r"|brachi(alis|oradialis|i)|pronator|supinator|pector(al|alis)|latissimus|rectus|erector"
    r"|vastus|hamstrings?|glute(us)?|tibialis|gastroc(nemius)?|soleus|peroneus|semitendinosus"
    r"|calf|masseter|temporalis|frontalis|thenar|abductor|adductor|fcr|fcu|fds|ecr|ecu|edc"
)
_OTHER_UNITS = r"g|m/s(\^?2|²)|(deg(rees?)?|°|rad)(/s(ec)?)?|dps|n|n ?m|kg|mm|°c|[uµ]t"
_TIME = (
    r"(date|unix|sys|system|run|up|elapsed|current|local|rel|abs|sample|epoch|host|pc)?"
    r"(times?|millis|micros)(stamps?|s|ms|us|ns|secs?|code|vec|vector)?"
    r"|t?stamps?|epoch|elapsed|clock|(milli|micro)sec(ond)?s?"
    r"|(uhr|mess)?zeit(stempel|punkt)?|tiempo|temps|tempo|tijd|czas|время"
    r"|.*(时间|時間).*"  # Chinese and Japanese have no breaks between words
)
_LABELS = r"(re)?labels?|class|gesture|movement|activity|cue|target|(re)?stimulus"
_SLOWEST_SHARE = 0.9  # of the fastest rate, for a channel that nothing marks as EMG
_DIGITAL_PIN = re.compile(r"[IO]\d", re.IGNORECASE)  # BITalino's


def words(name: str) -> list[str]:
    """Split a name into its words, in lower case and without digits."""
    return [word.lower() for word in _WORD_BREAK.split(name) if word]


def has_word(name: str, pattern: str) -> bool:
    """Whether one of a name's words matches all of `pattern`, which is in lower case."""
    return any(re.fullmatch(pattern, word) for word in words(name))


def is_named_emg(name: str) -> bool:
    return has_word(name, _EMG)


def is_named_angle(name: str) -> bool:
    return has_word(name, _ANGLE)


def is_named_stimulus(name: str) -> bool:
    return has_word(name, _STIMULUS)


def is_named_labels(name: str) -> bool:
    return has_word(name, _LABELS)


def is_named_time(name: str) -> bool:
    return has_word(name, _TIME)


def is_named_other_signal(name: str) -> bool:
    """Whether a name is that of a known kind of channel other than EMG."""
    return has_word(name, _OTHER) or bool(_DIGITAL_PIN.fullmatch(name))


def why_not_emg(channels: Sequence[Channel]) -> list[str]:
    """For each channel, what its header, name, unit or rate says against it, or else nothing."""
    is_emg = [c.kind == "EMG" or (not c.kind and is_named_emg(c.name)) for c in channels]
    reasons = ["" if emg else _other_signal(c) for c, emg in zip(channels, is_emg, strict=True)]
    if all(reasons):
        reasons = [
            "" if has_word(channel.kind or channel.name, _OTHER_POTENTIAL) else reason
            for channel, reason in zip(channels, reasons, strict=True)
        ]
    pairs = list(zip(channels, reasons, strict=True))
    fastest = max((channel.rate for channel, reason in pairs if not reason), default=0.0)
    for place, (channel, reason) in enumerate(pairs):
        if reason or is_emg[place]:
            continue
        if channel.rate <= _SLOWEST_SHARE * fastest:
            reasons[place] = "sampled more slowly than the EMG"
        elif any(is_emg) and not has_word(channel.name, _MUSCLE):
            reasons[place] = NOT_NAMED
    return reasons


def _other_signal(channel: Channel) -> str:
    if channel.kind:
        return f"the file marks it {channel.kind}"
    if is_named_other_signal(channel.name) or has_word(channel.name, _OTHER_POTENTIAL):
        return "named as another signal"
    if re.fullmatch(_OTHER_UNITS, channel.unit.lower()):
        return f"its unit is {channel.unit}"
    return ""
