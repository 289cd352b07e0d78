"""A result as one offline HTML page: the answer, then how it was checked, then the inputs."""

import json
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from queueopt.answer import Answer, Listing, Plot, Question
from queueopt.loading.inputs import is_frame
from queueopt.loading.overrides import dotted
from queueopt.output.figures import WIDTH, figure, image_address
from queueopt.output.listings import rows_of
from queueopt.version import __version__

_MOST_ROWS = 200
_MOST_ENTRIES = 12
_PHONE_WIDTH = 4.4

_templates = Environment(
    loader=PackageLoader("queueopt.output"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(template: str, question: Question, answer: Answer) -> str:
    """`page.html`; or `result.html`, its content with styles that stay in a notebook's cell."""
    settings = dict(_settings(question.keys, ()))
    inputs = Listing("", {"key": list(settings), "value": list(settings.values())})
    return _templates.get_template(template).render(
        question=question,
        answer=answer,
        listings=[
            rows_of(part, _MOST_ROWS, answer) for part in answer.shown if isinstance(part, Listing)
        ],
        pictures=[_picture(plot, answer.time_unit) for plot in answer.plots],
        inputs=rows_of(inputs, _MOST_ROWS),
        version=__version__,
    )


def _picture(plot: Plot, time_unit: str | None) -> dict[str, str]:
    drawn = figure(plot, time_unit, titled=False)
    return {
        "title": plot.title,
        "wide": image_address(drawn, WIDTH),
        "narrow": image_address(drawn, _PHONE_WIDTH),
    }


def _settings(value: Any, place: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    """Each key of the instance with its value, as `--set` would write them."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping) and value:
        for name, item in value.items():
            yield from _settings(item, (*place, str(name)))
    elif isinstance(value, list | tuple) and len(value) > _MOST_ENTRIES:
        first = ", ".join(map(_written, islice(value, _MOST_ENTRIES)))
        yield dotted(place), f"[{first}, ...] ({len(value):,} entries)"
    else:
        yield dotted(place), "a data frame" if is_frame(value) else _written(value)


def _written(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, default=str)
