"""What the instance's own rules lose, and whether a bias that it names is refuted."""

from dataclasses import dataclass, field, replace

from networks.control.freedom import Control
from networks.control.own_rule import Figure, own_costs
from networks.model import features
from networks.model.names import quoted
from queueing import InputError, LimitError, SolverError, UnstableError
from queueopt.answer import number
from queueopt.models.common.bounds_text import percent
from queueopt.models.network.control.optimum import Optimum, optimum_of
from queueopt.models.network.loading import Loaded

_HALF_WIDTHS = 2  # beyond which a simulation is taken to disagree


@dataclass
class OwnRule:
    sentence: str = ""
    figure: Figure | None = None
    loss: float | None = None
    is_worse: bool = False  # beyond doubt
    checks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def own_rule(loaded: Loaded, control: Control, optimum: Optimum) -> OwnRule:
    try:
        figures = own_costs(loaded.network, control, loaded.instance.confirm)
    except UnstableError:
        return OwnRule(" Under its own rules the network is unstable.", is_worse=True)
    except InputError as error:
        return OwnRule(warnings=[f"The network's own cost is not given: {error}"])
    if not figures:
        why = "no exact method gives it" + ", and confirm is 0" * (not loaded.instance.confirm)
        return OwnRule(warnings=[f"The network's own cost is not given: {why}."])
    figure, best, (low, high) = figures[0], optimum.last.solution.cost, optimum.cost_bounds
    own = OwnRule(figure=figure, is_worse=figure.cost - _doubt(figure) > high)
    is_better = figure.cost + _doubt(figure) < low
    if own.is_worse or is_better or figure.is_simulated:
        own.loss = figure.cost / best - 1 if best else None
    else:
        own.loss = 0.0
    if own.is_worse:
        more = "" if own.loss is None else f", which is {percent(own.loss)} more"
        own.sentence = f" The network's own rules cost {_told(figure)}{more}."
    elif not is_better:
        verdict = "cannot be told from that" if figure.is_simulated else "are optimal"
        own.sentence = f" The network's own rules, at {_told(figure)}, {verdict}."
    elif features.LEAST_WORK in loaded.network.features:
        own.sentence = (
            f' The network\'s own rules cost only {_told(figure)}, since "least-work" sees the '
            "sizes of jobs, and the policies compared see only their numbers."
        )
    else:
        own.warnings.append(
            f"The network's own rules cost {_told(figure)}, which is below the least cost found. "
            "Do not rely on either."
        )
    _cross_check(own, *figures)
    return own


def _cross_check(own: OwnRule, first: Figure, second: Figure | None = None) -> None:
    start = f"The network's own cost is from {first.route}"
    if second is None:
        own.checks.append(f"{start}, and no second route has checked it.")
        return
    gap = abs(first.cost - second.cost)
    said = f"{start}; {second.route} gives {_told(second)}"
    if second.borrowed:
        said += f", of which {number(second.borrowed)} in charges is taken from the chain"
    if gap <= _doubt(first) + _doubt(second):
        own.checks.append(f"{said}.")
    elif second.is_simulated:
        own.warnings.append(f"{said}, which disagrees. Raise confirm to see whether that lasts.")
    else:
        raise SolverError(f"{said}, and not {_told(first)}. Use simulate.")


def _doubt(figure: Figure) -> float:
    return figure.error * (_HALF_WIDTHS if figure.is_simulated else 1)


def _told(figure: Figure) -> str:
    return f"{figure.cost:.4g} ± {figure.error:.2g}" if figure.is_simulated else number(figure.cost)


def judge_biases(loaded: Loaded, control: Control, optimum: Optimum, own: OwnRule) -> bool:
    """Whether the biases named at freed nodes lose, even with all else decided at its best."""
    instance = loaded.instance
    named = [
        name
        for name in control.routing
        if not instance.tune and _names_bias(loaded.described[name], instance.nodes.get(name))
    ]
    if not named:
        return False
    rest = replace(control, routing=[name for name in control.routing if name not in named])
    is_refuted = own.is_worse
    if rest.frees_any and own.is_worse:
        try:
            is_refuted = optimum_of(loaded.network, rest).cost_bounds[0] > optimum.cost_bounds[1]
        except UnstableError:
            is_refuted = True
        except (InputError, LimitError) as error:
            own.warnings.append(f"The bias at {quoted(named)} is not judged by itself: {error}")
            return False
    if is_refuted:
        own.sentence += f" The bias at {quoted(named)} is not optimal."
    elif own.is_worse:
        own.sentence += f" The bias at {quoted(named)} is not to blame."
    return is_refuted


def _names_bias(*descriptions: object) -> bool:
    for described in filter(None, descriptions):
        keys = described if isinstance(described, dict) else vars(described)
        if keys.get("bias") is not None or keys.get("biases") is not None:
            return True
    return False
