"""How much the count of departures from a queue varies, and the BRAVO dip at balanced load.

After Nazarathy and Weiss (2008). The simulators are in `.simulation`.
"""

from queueing.departures.birth_death import BirthDeath, Output, solve
from queueing.departures.limits import Limit, general_limit
from queueing.departures.matrix_method import CountedChain
from queueing.departures.stations import Station, dispersion_over_load, least_dispersion

__all__ = [
    "BirthDeath",
    "CountedChain",
    "Limit",
    "Output",
    "Station",
    "dispersion_over_load",
    "general_limit",
    "least_dispersion",
    "solve",
]
