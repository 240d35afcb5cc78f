"""The input layer: the user's objects in, checked arrays and their names out."""

from fwstats._inputs.arrays import causes_from_arrays, from_arrays, many_from_arrays
from fwstats._inputs.assemble import Inputs
from fwstats._inputs.encoder import Encoder, NewData
from fwstats._inputs.formulas import causes_from_formula, from_formula, many_from_formula
from fwstats._inputs.observed import Observed, read_observed
from fwstats._inputs.side.gmt import read_gmt

__all__ = [
    "Encoder",
    "Inputs",
    "NewData",
    "Observed",
    "causes_from_arrays",
    "causes_from_formula",
    "from_arrays",
    "from_formula",
    "many_from_arrays",
    "many_from_formula",
    "read_gmt",
    "read_observed",
]
