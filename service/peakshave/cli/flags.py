"""Turns each field of a pydantic model into a flag, so that options are defined only once."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, isclass, signature
from typing import Annotated, Any, get_type_hints

import typer
from pydantic import BaseModel, ValidationError

from peakshave.settings.fields import invalid


def expand_models(command: Callable[..., None]) -> Callable[..., None]:
    """The model's docstring titles its panel in the help."""
    own = signature(command).parameters.values()
    models = {
        p.name: p.annotation
        for p in own
        if isclass(p.annotation) and issubclass(p.annotation, BaseModel)
    }
    flags = [
        Parameter(
            name,
            Parameter.KEYWORD_ONLY,
            default=field.default,
            annotation=Annotated[
                get_type_hints(model)[name],  # without the constraints, which typer cannot read
                typer.Option(
                    f"--{name.replace('_', '-')}",  # Named, so that a switch gets no --no- twin.
                    help=field.description,
                    rich_help_panel=str(model.__doc__).partition(".")[0],
                ),
            ],
        )
        for model in models.values()
        for name, field in model.model_fields.items()
    ]

    @wraps(command)
    def expanded(**values: Any) -> None:
        try:
            built = {
                n: model(**{f: values.pop(f) for f in model.model_fields})
                for n, model in models.items()
            }
        except ValidationError as error:
            raise invalid(error) from None
        command(**values, **built)

    parameters = [*(p for p in own if p.name not in models), *flags]
    expanded.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
    expanded.__annotations__ = {p.name: p.annotation for p in parameters}
    return expanded
