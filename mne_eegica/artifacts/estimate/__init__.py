"""The waveform to subtract, for each artifact."""
