"""The heartbeat: a narrow complex that repeats with the pulse, from far away."""

from .heart import Heart

KIND = Heart
