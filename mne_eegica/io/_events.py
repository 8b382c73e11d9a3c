"""Events in the terms that the writers of other formats need."""

from datetime import datetime, timedelta

import numpy as np
from mne.io import BaseRaw

from .._core.aliases import Array


def start_date(raw: BaseRaw) -> datetime | None:
    """Give the date of the first sample, which cropping moves."""
    date = raw.info["meas_date"]
    return date and date + timedelta(seconds=raw.first_time)


def stim_events(ch_name: str, trace: Array) -> list[tuple[int, str]]:
    """List the sample and the label of each step to a value other than zero.

    The label is the value, or the channel's name if that is itself an event code.
    """
    values = np.rint(np.nan_to_num(trace)).astype(np.int64)
    steps = np.flatnonzero((np.diff(values, prepend=0) != 0) & (values != 0))
    named = len(ch_name) <= 4 and bool((values[steps] == 1).all())
    return [(int(step), ch_name if named else str(values[step])) for step in steps]
