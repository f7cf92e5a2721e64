"""Pydantic models that describe msgspec's structs, which FastAPI cannot read."""

import ast
import inspect
import operator
import textwrap
from functools import cache, partial, reduce
from itertools import pairwise
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import msgspec
from pydantic import BaseModel, ConfigDict, Field, create_model


def with_models(annotation: Any) -> Any:
    """The same type, with a model in place of each struct, and an object for each `Raw`."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return Annotated[(with_models(arguments[0]), *arguments[1:])]
    if origin in (Union, UnionType):
        members = (with_models(each) for each in arguments if each is not msgspec.UnsetType)
        return reduce(operator.or_, members)
    if origin not in (None, Literal):
        return origin[tuple(map(with_models, arguments))]
    if annotation is msgspec.Raw:
        return dict[str, Any]
    if isinstance(annotation, type) and issubclass(annotation, msgspec.Struct):
        return _model_of(annotation)
    return annotation


@cache
def _model_of(struct: type[msgspec.Struct]) -> type[BaseModel]:
    """A field is required if msgspec always writes it, whether or not it has a default."""
    fields: dict[str, Any] = {}
    for field in msgspec.structs.fields(struct):
        is_omitted_at_default = struct.__struct_config__.omit_defaults and not field.required
        may_be_absent = is_omitted_at_default or field.default is msgspec.UNSET
        # A factory, since a plain default would be stated in the schema.
        default = Field(default_factory=lambda: None) if may_be_absent else ...
        fields[field.encode_name] = with_models(field.type), default
    config = ConfigDict(json_schema_extra=partial(_describe_fields, struct))
    return create_model(struct.__name__, __doc__=struct.__doc__, __config__=config, **fields)


def _describe_fields(struct: type[msgspec.Struct], schema: dict[str, Any]) -> None:
    """Copies each field's docstring, which Python keeps nowhere but in the source."""
    match ast.parse(textwrap.dedent(inspect.getsource(struct))).body:
        case [ast.ClassDef(body=statements)]:
            for pair in pairwise(statements):
                match pair:
                    case (
                        ast.AnnAssign(target=ast.Name(id=name)),
                        ast.Expr(value=ast.Constant(value=str(text))),
                    ) if name in schema["properties"]:
                        schema["properties"][name]["description"] = inspect.cleandoc(text)
