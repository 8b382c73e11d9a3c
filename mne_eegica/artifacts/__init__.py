"""Label the components, remove the artifacts, and check the result."""

from ._blinks import BlinkPart as BlinkPart
from ._blinks import blink_part as blink_part
from ._blinks import locate_blinks as locate_blinks
