import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import mdp
from mdp.elimination import equations as elimination
from mdp.elimination.equations import Elimination
from mdp.elimination.fronts import plan_elimination
from mdp.model.bellman import Discount, Equations

GRAPHS = {
    "one state": lambda: nx.empty_graph(1),
    "no links": lambda: nx.empty_graph(100),
    "line": lambda: nx.path_graph(2000),
    "grid": lambda: nx.grid_2d_graph(70, 50),
    "cube": lambda: nx.grid_graph((9, 10, 11)),
    "tree": lambda: nx.balanced_tree(2, 9),
    "hub": lambda: nx.wheel_graph(900),
    "dense": lambda: nx.complete_graph(45),
    "islands": lambda: nx.gnm_random_graph(800, 500, seed=1),
    "tangle": lambda: nx.gnm_random_graph(300, 1200, seed=2),
}


def equations_on(graph, random):
    """Two actions, each with its own rates on some of the links, and the states shuffled."""
    order = random.permutation(len(graph))
    links = nx.to_scipy_sparse_array(graph, dtype=float)[order][:, order]
    matrices = [links.copy(), links.copy()]
    for matrix in matrices:
        matrix.data *= random.random(links.nnz) * (random.random(links.nnz) < 0.8)
    model = mdp.from_arrays(matrices, np.ones((len(graph), 2)), continuous=True)
    return Equations(model, Discount())


@pytest.mark.parametrize("threaded_work", [0, np.inf])
@pytest.mark.parametrize("name", GRAPHS)
def test_each_policy_in_turn_is_solved_as_superlu_solves_it(name, threaded_work, monkeypatch):
    monkeypatch.setattr(elimination, "_THREADED_WORK", threaded_work)
    random = np.random.default_rng(0)
    equations = equations_on(GRAPHS[name](), random)
    size = equations.size
    factors = Elimination(plan_elimination(equations))
    actions, costs = np.zeros(size, dtype=int), random.random(size)
    for changes in (0, 1, 0, 5, size):
        actions[random.integers(size, size=changes)] ^= 1
        factors.prepare(np.eye(2)[actions].ravel(), 0.01)
        rates = equations.model.transitions[2 * np.arange(size) + actions] / equations.rate_unit
        matrix = (sparse.diags_array(rates.sum(axis=1) + 0.01) - rates).tocsc()
        assert matrix @ factors.total_costs(costs) == pytest.approx(costs, abs=1e-11)
    start = np.eye(1, size)[0]
    assert np.allclose(factors.times_from_start(), spsolve(matrix.T, start), rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize(("name", "most_per_state"), [("line", 25), ("grid", 50), ("hub", 30)])
def test_the_order_keeps_fill_low(name, most_per_state):
    equations = equations_on(GRAPHS[name](), np.random.default_rng(0))
    assert plan_elimination(equations).layout.first_factor[-1] < most_per_state * equations.size


def test_tiny_shares_of_time_keep_their_relative_accuracy():
    def actions_of(jobs):
        return {"go": mdp.Action(jobs, {jobs + 1: 0.5 * (jobs < 120), jobs - 1: jobs > 0})}

    times = mdp.solve(mdp.from_function(actions_of, 0, continuous=True)).occupancy()
    assert times == pytest.approx(0.5 ** np.arange(1, 122), rel=1e-12, abs=0)


def test_an_interrupt_stops_the_threads(monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(elimination, "_THREADED_WORK", 0)
    monkeypatch.setattr(elimination, "wait", interrupted)
    equations = equations_on(GRAPHS["grid"](), np.random.default_rng(0))
    factors = Elimination(plan_elimination(equations))
    with pytest.raises(KeyboardInterrupt):
        factors.prepare(np.ones(2 * equations.size), 0.01)
    factors._factors[:] = -1
    factors._factorise(np.arange(50), 0)
    assert (factors._factors == -1).all()
