"""How an instance names a distribution, such as `{ kind = "exponential", mean = 2 }`."""

import math
from typing import Any, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from queueing import InputError, scipy_laws
from queueing import distributions as laws
from queueopt.schema import Count, Keys, Number, Positive, Probability
from queueopt.units import Rate, Span, SpanOrZero

Kind: TypeAlias = Literal[
    "exponential",
    "deterministic",
    "uniform",
    "erlang",
    "gamma",
    "hyperexponential",
    "lognormal",
    "weibull",
    "pareto",
    "discrete",
    "empirical",
    "scipy",
]

# The sets of keys that can define each kind. `rate` may stand for `mean` in any of them.
_FORMS: dict[Kind, tuple[tuple[str, ...], ...]] = {
    "exponential": (("mean",),),
    "deterministic": (("mean",), ("value",)),
    "uniform": (("low", "high"), ("mean", "scv")),
    "erlang": (("mean", "phases"), ("mean", "shape")),
    "gamma": (("mean", "scv"), ("mean", "shape")),
    "hyperexponential": (("mean", "scv"), ("means", "probabilities")),
    "lognormal": (("mean", "scv"),),
    "weibull": (("mean", "shape"),),
    "pareto": (("mean", "shape"),),
    "discrete": (("values", "probabilities"), ("values",)),
    "empirical": (("values",), ("values", "probabilities")),
    "scipy": (("family", "parameters"),),
}


class DistributionKeys(Keys):
    """The distribution of a time. Each kind takes only the keys that define it."""

    kind: Kind = Field(description="The family of the distribution.")
    mean: Span | None = Field(None, description="The mean time.")
    rate: Rate | None = Field(None, description="One over the mean, in place of `mean`.")
    scv: Positive | None = Field(
        None,
        description="Variance over the squared mean: for gamma, hyperexponential (1 or more), "
        "lognormal and uniform (up to 1/3).",
    )
    shape: Positive | None = Field(
        None, description="For weibull, pareto (above 1), and gamma in place of `scv`."
    )
    phases: Count | None = Field(None, description="For erlang: the number of phases.")
    value: Span | None = Field(None, description="For deterministic, in place of `mean`.")
    low: SpanOrZero | None = Field(None, description="For uniform: the least time.")
    high: Span | None = Field(None, description="For uniform: the greatest time.")
    means: list[Span] | None = Field(
        None, description="For hyperexponential: the mean of each phase."
    )
    values: list[SpanOrZero] | None = Field(
        None, description="For discrete and empirical: the times that occur."
    )
    probabilities: list[Probability] | None = Field(
        None, description="The chance of each of `means` or `values`; for `values`, default equal."
    )
    family: str | None = Field(
        None, description='For scipy: a continuous family of `scipy.stats`, such as "triang".'
    )
    parameters: dict[str, Number] | None = Field(
        None, description="For scipy: its shapes, `loc` and `scale`, by SciPy's names."
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_bare_values(cls, given: Any) -> Any:
        if isinstance(given, str | int | float | list):
            raise ValueError('give a distribution, such as { kind = "exponential", mean = 2 }')
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.mean is not None and self.rate is not None:
            raise ValueError("give mean or rate, not both")
        given = {key for key, value in self if value is not None} - {"kind"}
        meant = {"mean" if key == "rate" else key for key in given}
        forms = _FORMS[self.kind]
        if all(meant != set(form) for form in forms):
            wanted = ", or ".join(" and ".join(form) for form in forms)
            found = ", ".join(sorted(given)) or "none of them"
            raise ValueError(f'kind "{self.kind}" takes {wanted}, but has {found}')
        self.build()
        return self

    def build(self) -> laws.Distribution:
        """The distribution that these keys describe."""
        if self.kind == "scipy":
            return scipy_laws.named(self.family or "", self.parameters or {})
        if self.values is not None:
            return laws.Discrete(self.values, self.probabilities)
        if self.means is not None:
            return laws.Hyperexponential(self.means, self.probabilities)
        if self.low is not None and self.high is not None:
            return laws.Uniform(self.low, self.high)
        mean = self.mean or self.value or 1 / (self.rate or math.nan)
        if self.scv is not None:
            return _by_scv(self.kind, mean, self.scv)
        if shape := self.shape or self.phases:
            return _by_shape(self.kind, mean, shape)
        return laws.Exponential(mean) if self.kind == "exponential" else laws.Deterministic(mean)


def keys_of(law: laws.Distribution) -> dict[str, Any]:
    """The keys that describe a distribution."""
    keys: dict[str, Any]
    match law:
        case laws.Exponential() | laws.Deterministic():
            keys = {"mean": law.mean}
        case laws.Gamma() | laws.Weibull() | laws.Pareto():
            keys = {"mean": law.mean, "shape": law.shape}
        case laws.Lognormal():
            keys = {"mean": law.mean, "scv": law.scv}
        case laws.Uniform():
            keys = {"low": law.low, "high": law.high}
        case laws.Discrete() | laws.Hyperexponential():
            scales = "values" if isinstance(law, laws.Discrete) else "means"
            keys = {scales: list(law.values), "probabilities": list(law.probabilities)}
        case scipy_laws.ScipyLaw():
            return {"kind": "scipy", "family": law.family, "parameters": dict(law.parameters)}
    if type(law).__module__ != laws.__name__:
        raise InputError(
            f"an instance cannot hold a {type(law).__name__}. {scipy_laws.AS_A_SAMPLE}"
        )
    return {"kind": type(law).__name__.lower(), **keys}


def _by_scv(kind: Kind, mean: float, scv: float) -> laws.Distribution:
    if kind == "hyperexponential":
        return laws.Hyperexponential.with_scv(mean, scv)
    if kind == "lognormal":
        return laws.Lognormal.with_scv(mean, scv)
    if not laws.MIN_SCV <= scv <= laws.MAX_SCV:
        raise ValueError(f"scv is {scv:g}: give one from {laws.MIN_SCV:g} to {laws.MAX_SCV:g}")
    if kind == "gamma":
        return laws.Gamma(mean, 1 / scv)
    if scv > 1 / 3:
        raise ValueError(f"scv is {scv:g}, so some times would be negative: give 1/3 or less")
    reach = math.sqrt(3 * scv)
    return laws.Uniform(mean * (1 - reach), mean * (1 + reach))


def _by_shape(kind: Kind, mean: float, shape: float) -> laws.Distribution:
    if kind == "weibull":
        return laws.Weibull(mean, shape)
    if kind == "pareto":
        return laws.Pareto(mean, shape)
    if kind == "erlang" and shape % 1:
        raise ValueError(f'shape is {shape:g}: give a whole number, or use kind = "gamma"')
    return laws.Gamma(mean, shape)
