"""A table of a million transitions, from file to answer, against Polars' read plus the solve."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import mdp
import queueopt
from benchmarks import mdp_shapes as shapes
from benchmarks.measure import print_table, timed

SIDE = 408


def write_table(arrays: shapes.Arrays, side: int | None, path: Path) -> None:
    """With a `side`, states are named by two coordinates."""
    assert arrays.state is not None
    assert arrays.action is not None
    moves = arrays.transitions.tocoo()

    def named(states: np.ndarray) -> pl.Series:
        column = pl.Series(states)
        if side is None:
            return column
        return (column // side).cast(pl.String) + ":" + (column % side).cast(pl.String)

    columns = {
        "state": named(arrays.state[moves.row]),
        "action": arrays.action[moves.row],
        "next_state": named(moves.col),
        "probability": moves.data,
        "reward": arrays.rewards[moves.row],
    }
    pl.DataFrame(columns).write_csv(path)


def compare(name: str, arrays: shapes.Arrays, path: Path, discount: float | None) -> list[object]:
    assert arrays.state is not None
    assert arrays.action is not None
    keys = {"model": "mdp", "transitions": path, "discount": discount}
    pairs = arrays.rewards, arrays.transitions, arrays.state, arrays.action
    jobs = (
        lambda: pl.read_csv(path),
        lambda: mdp.solve(mdp.from_quantecon_pairs(*pairs), discount=discount).reward,
        lambda: queueopt.solve(keys)["reward"],
    )
    # In turns, so that a drift in the machine's speed meets all three.
    turns = [[timed(job, repeats=1) for job in jobs] for _ in range(5)]
    read, solve, whole = (
        min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True)
    )
    assert abs(whole.result / solve.result - 1) < 1e-8
    times = [read.seconds, solve.seconds, whole.seconds]
    return [name, discount or "average", *times, whole.seconds / (read.seconds + solve.seconds)]


def main() -> None:
    cases = [
        ("fork, states such as 3:14", shapes.fork(SIDE), SIDE, (0.95, 0.999, None)),
        ("random, 20,000 states", shapes.random_sparse(20_000), None, (0.95,)),
    ]
    rows = []
    with TemporaryDirectory() as folder:
        for name, arrays, side, discounts in cases:
            write_table(arrays, side, path := Path(folder, "transitions.csv"))
            rows += [compare(name, arrays, path, discount) for discount in discounts]
    print_table(["table", "discount", "Polars' read", "solve", "file to answer", "ratio"], rows)


if __name__ == "__main__":
    main()
