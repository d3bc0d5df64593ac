"""Lists the public interface, a line a promise.

Run it to add new ones to interface.txt, and to describe the views anew in peakbase/views.toml.
"""

import dataclasses
import inspect
import json
import tempfile
import typing
from pathlib import Path

import peakbase
from peakbase.processing.recipe import Recipe
from peakbase.web.app import create_app
from tests.support.commands import all_commands

SNAPSHOT = Path(__file__).with_name("interface.txt")
VIEWS = Path(peakbase.__file__).with_name("views.toml")
RETURNED = [getattr(peakbase, name) for name in peakbase._HOMES if name != "Archive"]


def choices(annotation):
    if isinstance(annotation, str):
        return [annotation]
    return [choice for part in typing.get_args(annotation) for choice in choices(part)]


def commands():
    for words, command in all_commands().items():
        yield f"command {words}"
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        for parameter in command.params:
            names = [*parameter.opts, *parameter.secondary_opts]
            if parameter in arguments:
                names = [f"argument {arguments.index(parameter) + 1}"]
            for name in names:
                yield f"command {words} {name}"
                if not parameter.required:
                    yield f"command {words} {name} default {parameter.default}"
                for choice in choices(typing.get_type_hints(command.callback)[parameter.name]):
                    yield f"command {words} {name} {choice}"


def signature(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {position}"
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        if parameter.name != "self":
            yield f"python {name}({parameter.name}{default}){place}"


def python():
    yield from (f"python peakbase.{name}" for name in peakbase.__all__)
    yield from signature("peakbase.connect", peakbase.connect)
    for kind in (peakbase.Archive, *RETURNED):
        fields = (
            [one.name for one in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        )
        for name in {*dir(kind), *fields} - set(dir(tuple)):
            if not name.startswith("_"):
                yield f"python {kind.__name__}.{name}"
                if inspect.isfunction(member := getattr(kind, name, None)):
                    yield from signature(f"{kind.__name__}.{name}", member)


def recipes(model=Recipe, section=""):
    for key, field in model.model_fields.items():
        yield f"recipe {section}{key}"
        if hasattr(field.annotation, "model_fields"):
            yield from recipes(field.annotation, f"{key}.")
        yield from (f"recipe {section}{key} {choice}" for choice in choices(field.annotation))


def views(archive):
    query = """
        SELECT format('view %s.%s %s', table_name, column_name, data_type) AS line
        FROM information_schema.columns WHERE table_schema = 'peakbase'
        UNION ALL SELECT format('function %s(%s)', proname, pg_get_function_arguments(oid))
        FROM pg_proc WHERE pronamespace = 'peakbase'::regnamespace
    """
    return archive.sql(query)["line"]


def described_views(archive):
    query = """
        SELECT c.relname::text AS view, obj_description(c.oid) AS comment, a.attname::text AS name,
               format_type(a.atttypid, NULL) AS type, col_description(c.oid, a.attnum) AS text
        FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid
        WHERE c.relnamespace = 'peakbase'::regnamespace ORDER BY 1, a.attnum
    """
    parts = ["# Written by `python -m tests.promises.interface`, from the migrated views."]
    for (view, comment), columns in archive.sql(query).groupby(["view", "comment"], sort=False):
        parts += ["", f"[{view}]", f"comment = {json.dumps(comment, ensure_ascii=False)}"]
        rows = columns[["name", "type", "text"]].to_numpy().tolist()
        parts += ["columns = [", *(f"    {json.dumps(r, ensure_ascii=False)}," for r in rows), "]"]
    return "\n".join(parts) + "\n"


def routes(archive):
    for path, methods in create_app(archive, token="x" * 16, write=True).openapi()["paths"].items():
        for method, about in methods.items():
            yield f"route {method} {path}"
            yield from (
                f"route {method} {path} {one['name']}" for one in about.get("parameters", ())
            )


def promised():
    return set(SNAPSHOT.read_text(encoding="utf-8").splitlines()) if SNAPSHOT.exists() else set()


def offered(archive):
    return {*commands(), *python(), *recipes(), *views(archive), *routes(archive)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, peakbase.connect(folder) as new:
        new.start()
        lines = sorted(promised() | offered(new))
        VIEWS.write_text(described_views(new), encoding="utf-8")
        new.stop()
    SNAPSHOT.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
