"""The one place where a Pyomo model or a file becomes a matrix, and is solved or written out.

HiGHS silently drops or reinterprets numbers outside its range, so ranges are checked before a
solve, and the optimality conditions after it. The tolerances are absolute: shift and scale a model
so that its numbers are near 1.
"""

from queueing.highs.calling import USUAL_TOLERANCES as USUAL_TOLERANCES
from queueing.highs.diagnosis import conflict as conflict
from queueing.highs.diagnosis import endless_direction as endless_direction
from queueing.highs.matrix import Matrix as Matrix
from queueing.highs.matrix import compile_model as compile_model
from queueing.highs.reading import read as read
from queueing.highs.solution import Solution as Solution
from queueing.highs.solving import Search as Search
from queueing.highs.solving import search as search
from queueing.highs.solving import solve as solve
from queueing.highs.solving import solve_matrix as solve_matrix
from queueing.highs.status import NoOptimumError as NoOptimumError
from queueing.highs.status import Status as Status
from queueing.highs.writing import require_format as require_format
from queueing.highs.writing import write as write
