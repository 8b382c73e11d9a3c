"""What an estimate gives."""

from dataclasses import dataclass, field

from ..._core.aliases import Array
from ..choices import Key
from ..events import Event


@dataclass(frozen=True, eq=False)
class Part:
    """What to take from the ICA's channels in one piece: ``maps @ waves``."""

    origins: list[Key]  # the components, or their blend, that it is taken from
    maps: Array
    waves: Array
    events: list[Event] = field(default_factory=list)  # those it takes or spares
