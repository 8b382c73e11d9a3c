"""The survey: which electrode, when, is not EEG. It needs no ICA."""
