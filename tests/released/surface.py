"""What programs can rely on: the libraries' names, and the command's flags, settings and routes.

`python -m tests.released.surface > tests/released/VERSION.json` records it for a release.
The names are those in each library's `__all__`. Release 0.1.0 had none, and offered every module.
"""

import enum
import importlib
import inspect
import json
import tempfile
from contextlib import closing

import typer

from wsdb.installation import Installation
from wsdb.wiring import app_of
from wsdb_cli.main import app
from wsdb_runtime.settings import Settings

LIBRARIES = (
    *("wsdb", "wsdb_client", "wsdb_engine", "wsdb_events"),
    *("wsdb_geo", "wsdb_paws", "wsdb_propagation", "wsdb_rules", "wsdb_runtime"),
)
_MARKS = {
    inspect.Parameter.VAR_POSITIONAL: "*",
    inspect.Parameter.VAR_KEYWORD: "**",
    inspect.Parameter.KEYWORD_ONLY: ":",
}


def parameters_of(value):
    """`a` is required, `a=` optional and `:a` given by keyword. None if it is not called."""
    is_enum = inspect.isclass(value) and issubclass(value, enum.Enum)
    if is_enum or not (inspect.isclass(value) or (inspect.isroutine(value) and callable(value))):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:  # written in C
        return None
    listed = [
        _MARKS.get(p.kind, "") + p.name + "=" * (p.default is not p.empty) for p in parameters
    ]
    # Callers unpack a tuple, so it cannot gain even an optional field.
    return listed + ["(unpacked)"] * (inspect.isclass(value) and issubclass(value, tuple))


def find(name):
    module, _, path = name.partition(":")
    value = importlib.import_module(module)
    for part in filter(None, path.split(".")):
        if part in _fields_of(value):
            return None
        value = getattr(value, part)
    return value


def python_names():
    names = {}
    for library in LIBRARIES:
        for name in importlib.import_module(library).__all__:
            value = find(path := f"{library}:{name}")
            for each in (path, *(f"{path}.{member}" for member in _members_of(value))):
                names[each] = parameters_of(find(each))
    return names


def commands(command=None, name="wsdb"):
    command = command or typer.main.get_command(app)
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    found = {
        name: [each.name + "=" * (not each.required) for each in arguments]
        + [
            f":{flag}" + "=" * (not each.required)
            for each in options
            for flag in (*each.opts, *each.secondary_opts)
        ]
    }
    for word, child in getattr(command, "commands", {}).items():
        found |= commands(child, f"{name} {word}")
    return found


def routes():
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Installation(Settings(data_dir=folder))) as installation,
    ):
        document = app_of(installation).openapi()

    def body_fields(operation):
        content = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
        name = content.get("schema", {}).get("$ref", "").rpartition("/")[2]
        schema = document["components"]["schemas"].get(name, {})
        return [(each, each in schema.get("required", ())) for each in schema.get("properties", ())]

    return {
        f"{method.upper()} {path}": [
            f":{name}" + "=" * (not is_required)
            for name, is_required in (
                *((each["name"], each["required"]) for each in operation.get("parameters", ())),
                *body_fields(operation),
            )
        ]
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    }


def settings():
    return {f"WSDB_{name.upper()}": None for name in Settings.model_fields}


def _members_of(value):
    """`buf breaking` guards the fields of the generated messages."""
    classes = value.__mro__ if inspect.isclass(value) else ()
    ours = [each for each in classes if each.__module__.startswith("wsdb")]
    if not ours or value.__module__.endswith("_pb2"):
        return []
    members = {name for each in ours for name in (*vars(each), *inspect.get_annotations(each))}
    return sorted(name for name in members - {"model_config"} if not name.startswith("_"))


def _fields_of(value):
    classes = value.__mro__ if inspect.isclass(value) else ()
    return {name for each in classes for name in inspect.get_annotations(each)}


if __name__ == "__main__":
    parts = {"python": python_names, "commands": commands, "routes": routes, "settings": settings}
    sections = (
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(listed().items()))
        + "\n}"
        for part, listed in parts.items()
    )
    print("{" + ",\n".join(sections) + "}")
