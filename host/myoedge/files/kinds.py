"""The kinds of channel that headers state, as `Channel.kind` holds them."""

import re

EMG = "EMG"
DIGITAL = "digital"

_MUSCLE = re.compile(r"emg|myo|muscle", re.IGNORECASE)
_SAYS_NOTHING = re.compile(
    r"raw|custom.*|unknown|none|n/a|misc|other|aux|analog|adc|exg|data|signals?|voltage", re.I
)


def stated_kind(word: object) -> str:
    """`EMG`, the header's own word for something else, or nothing if it could be anything."""
    if not isinstance(word, str) or _SAYS_NOTHING.fullmatch(word.strip()):
        return ""
    return EMG if _MUSCLE.search(word) else word.strip()
