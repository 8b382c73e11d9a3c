from ._amica import Fit as Fit
from ._amica import Settings as Settings
from ._amica import amica as amica
from ._amica import amica_mixture as amica_mixture
from ._blocks import Blocks as Blocks
from ._contrasts import CONTRASTS as CONTRASTS
from ._densities import Densities as Densities
from ._densities import transform as transform
from ._fastica import ALGORITHMS as ALGORITHMS
from ._infomax import infomax as infomax
from ._likelihood import log_density as log_density
from ._mutual_information import (
    pairwise_mutual_information as pairwise_mutual_information,
)
from ._solution import Progress as Progress
from ._solution import Solution as Solution
from ._solution import solver as solver
from ._solution import starting_point as starting_point
from ._whitening import Principal as Principal
