"""Data with a known truth: blinks, whole recordings and toy sources."""

from ._artifacts import ArtifactSimulation, simulate_artifact
from ._blinks import Simulation, simulate_blinks
from ._clicks import ClickExperiment, simulate_clicks
from ._head import template_from_head
from ._measured import count_clear_blinks as count_clear_blinks
from ._measured import make_baseline, template_from_blinks
from ._pulses import BLINK_PRESETS
from ._recording import simulate_recording
from ._sources import simulate_sources

__all__ = [
    "BLINK_PRESETS",
    "ArtifactSimulation",
    "ClickExperiment",
    "Simulation",
    "make_baseline",
    "simulate_artifact",
    "simulate_blinks",
    "simulate_clicks",
    "simulate_recording",
    "simulate_sources",
    "template_from_blinks",
    "template_from_head",
]
