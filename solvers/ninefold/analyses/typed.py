"""Each analysis is written once; this gives it a request and an answer class for each model."""

from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, Field, create_model

from ninefold.indices import Notice
from ninefold.meaning import Meaning
from ninefold.operation import AnyOperation
from ninefold.schema import Answer, Request

MAX_PATH = 500

DottedPath = Annotated[str, Field(strict=True, min_length=1, max_length=MAX_PATH)]
ParameterPath = Annotated[DottedPath, Meaning("parameter")]
IndexPath = Annotated[DottedPath, Meaning("index")]
Parent = TypeVar("Parent", bound=BaseModel)


class AnalysisRequest(Request):
    subject: ClassVar[AnyOperation]
    """The model that is analysed."""
    answered_by: ClassVar[type[Any]]

    base: Request
    """The model's own request."""


class AnalysisAnswer(Answer):
    operation: str
    """The operation that gave this answer."""
    warnings: list[Notice]
    """What to know before relying on the answer, the solver's own warnings included; empty if nothing."""


def typed(model: AnyOperation, parent: type[Parent], **narrower: Any) -> type[Parent]:
    """`parent` with narrower types for some fields, and named for the model: `SeriesSweepPoint`.

    A field whose type is one `Literal` gets it as its default.
    """
    fields: dict[str, Any] = {}
    for name, annotation in narrower.items():
        default = get_args(annotation)[0] if get_origin(annotation) is Literal else ...
        fields[name] = annotation, Field(default, description=parent.model_fields[name].description)
    return create_model(
        model.request.__name__.removesuffix("Request") + parent.__name__,
        __base__=parent,
        __doc__=parent.__doc__,
        __module__=parent.__module__,
        **fields,
    )


def typed_contract(
    model: AnyOperation,
    analysis: str,
    request: type[AnalysisRequest],
    answer: type[AnalysisAnswer],
    **narrower: Any,
) -> dict[str, Any]:
    """The `name`, `request` and `answer` of an `Operation`; `narrower` are types for the answer's fields."""
    name = f"{model.name}.{analysis}"
    own_request = typed(model, request, base=model.request)
    own_request.subject = model
    own_request.answered_by = typed(model, answer, operation=Literal[name], **narrower)
    return {"name": name, "request": own_request, "answer": own_request.answered_by}
