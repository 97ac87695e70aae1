"""Naming some of a sweep's frequencies in a warning."""

import numpy as np
from numpy.typing import NDArray

from labnoise.twoport import FloatArray

MOST_LISTED = 6  # frequencies; more would not fit a line


def name_frequencies(freq_hz: FloatArray, chosen: NDArray[np.bool_]) -> str:
    """Such as "2, 14 and 18 GHz", or a count and a range if there are many."""
    ghz = [f"{value / 1e9:.4g}" for value in freq_hz[chosen]]
    if len(ghz) > MOST_LISTED:
        return f"{len(ghz)} of {len(freq_hz)} frequencies, between {ghz[0]} and {ghz[-1]} GHz"
    return f"{', '.join(ghz[:-1])} and {ghz[-1]} GHz" if len(ghz) > 1 else f"{ghz[0]} GHz"
