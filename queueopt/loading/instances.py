"""Check a draft's keys against the schema of the model that it names."""

import reprlib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from queueing import InputError, LimitError
from queueopt import registry
from queueopt.loading.key_errors import explain, suggestion
from queueopt.loading.python_values import as_written
from queueopt.loading.sources import Draft
from queueopt.schema import Keys
from queueopt.version import FORMAT_VERSION

_COMMON_KEYS = ("model", "format_version")


def model_of(draft: Draft) -> str:
    model = draft.keys.get("model")
    if model is None:
        raise InputError(f'the key "model" is missing. {suggestion("", registry.MODELS)}')
    if not isinstance(model, str) or model not in registry.MODELS:
        raise InputError(
            f"unknown model {reprlib.repr(model)}. {suggestion(str(model)[:99], registry.MODELS)}"
        )
    return model


def instance_of(draft: Draft, schema: type[Keys] | None = None) -> Keys:
    """The checked instance. Fails with a message that names the faulty key.

    `schema` takes the place of its model's.
    """
    version = draft.keys.get("format_version", FORMAT_VERSION)
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"format_version is {reprlib.repr(version)}, and this queueopt reads up to "
            f"{FORMAT_VERSION}. Upgrade queueopt, or remove the key."
        )
    schema = schema or registry.schema_of(model_of(draft))
    keys = {key: value for key, value in draft.keys.items() if key not in _COMMON_KEYS}
    try:
        keys = _as_in_a_file(keys)
        return schema.model_validate(keys, context=draft.folder)
    except ValidationError as error:
        causes = (fault.get("ctx", {}).get("error") for fault in error.errors()[:1])
        kind = next((type(cause) for cause in causes if isinstance(cause, InputError)), InputError)
        raise kind(explain(error, schema, keys)) from None
    except UnicodeEncodeError as error:  # pydantic cannot carry a message that quotes it
        raise InputError(
            f"{error.object[:99]!a} holds a byte that is not text. Retype it."
        ) from None
    except RecursionError:
        raise LimitError("the keys are nested too deeply. Compare them with an example.") from None


def _as_in_a_file(value: Any) -> Any:
    """Turn the arrays and NumPy numbers that a dictionary may hold into lists and numbers."""
    if isinstance(value, Mapping):
        return {key: _as_in_a_file(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [item if type(item) is float else _as_in_a_file(item) for item in value]
    return as_written(value)
