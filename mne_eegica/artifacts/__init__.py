"""Label the components, remove the artifacts, and check the result."""

from ._blinks import BlinkPart as BlinkPart
from ._blinks import blink_part as blink_part
from ._blinks import locate_blinks as locate_blinks
from ._fit import check_highpass as check_highpass
from ._fit import fit_ica as fit_ica
from ._fit import prepare_ica as prepare_ica
