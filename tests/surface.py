"""Describes all that a program may rely on: names, arguments, fields, methods, commands and flags.

To pin a release, run this with that release on the path, and save what it prints in data/released.txt.

Each line is one fact. A later version may add facts, but none that ends in `is required` to what was released.
"""

import dataclasses
import inspect
import re
import sys

import typer
from pydantic import BaseModel

import hertzline
from hertzline.cli.app import build_app

REQUIRED = " is required"


def breaks(released, current):
    """Return the facts that are gone, and the new demands on callers of what was released."""
    gone = [fact for fact in released if fact not in current and not fact.endswith(REQUIRED)]
    owners = {fact.partition(":")[0] for fact in released}
    demands = [f for f in current if f.endswith(REQUIRED) and f not in released and f.partition(":")[0] in owners]
    return sorted(gone + demands)


def surface():
    return {*python_facts({name: getattr(hertzline, name) for name in hertzline.__all__}), *command_facts(build_app())}


def python_facts(public):
    reached = []
    for name, thing in public.items():
        yield f"{name}: is public"
        if inspect.isclass(thing):
            reached.append(thing)
            yield from _constructor(name, thing)
        else:
            yield from _arguments(name, thing)
            reached += _classes_in(inspect.signature(thing).return_annotation, thing)
    for kind in reached:  # which grows, as fields lead to further classes
        for name, annotation, home in _fields(kind):
            yield f"{kind.__name__}: has {name}"
            reached += [other for other in _classes_in(annotation, home) if other not in reached]
        yield from _members(kind)


def _is_ours(thing):
    return getattr(thing, "__module__", "").startswith("hertzline")


def _classes_in(annotation, home):
    names = vars(sys.modules[home.__module__])
    found = (names.get(word) for word in re.findall(r"\w+", str(annotation)))
    return [each for each in found if inspect.isclass(each) and _is_ours(each)]


def _fields(kind):
    for base in filter(_is_ours, kind.__mro__):
        for name, annotation in inspect.get_annotations(base).items():
            if not name.startswith("_"):
                yield name, annotation, base


def _members(kind):
    for base in filter(_is_ours, kind.__mro__):
        for name in vars(base):
            if not name.startswith(("_", "model_")):
                yield f"{kind.__name__}: has {name}"
                if inspect.isroutine(member := getattr(kind, name, None)):
                    yield from _arguments(f"{kind.__name__}.{name}", member)


def _constructor(name, kind):
    if issubclass(kind, BaseException):
        yield from (f"{name}: is caught as {base.__name__}" for base in kind.__mro__[1:-2])
        yield f"{name}: exits with {getattr(kind, 'exit_code', None)}"
    elif issubclass(kind, BaseModel):
        for key, field in kind.model_fields.items():
            yield f"{name}: takes {key}"
            default = field.get_default(call_default_factory=True)
            # A record's own defaults are pinned with it.
            shown = f"{type(default).__name__}()" if isinstance(default, BaseModel) else repr(default)
            yield f"{name}: {key}{REQUIRED}" if field.is_required() else f"{name}: {key} defaults to {shown}"
    elif dataclasses.is_dataclass(kind):
        yield from _arguments(name, kind)


def _arguments(name, function):
    for place, (key, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{name}: takes any {parameter.kind.description} arguments"
            continue
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"{name}: takes {key}"
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{name}: argument {place} is {key}"
        required = parameter.default is parameter.empty
        yield f"{name}: {key}{REQUIRED}" if required else f"{name}: {key} defaults to {parameter.default!r}"


def command_facts(app):
    commands = [("hertzline", typer.main.get_command(app))]
    for name, command in commands:
        yield f"{name}: is a command"
        commands += [(f"{name} {word}", each) for word, each in getattr(command, "commands", {}).items()]
        arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
        for parameter in command.params:
            spellings = [*parameter.opts, *parameter.secondary_opts]
            for key in [f"argument {arguments.index(parameter)}"] if parameter in arguments else spellings:
                yield f"{name}: takes {key} {'alone' if getattr(parameter, 'is_flag', False) else 'with a value'}"
                yield (
                    f"{name}: {key}{REQUIRED}"
                    if parameter.required
                    else f"{name}: {key} defaults to {parameter.default}"
                )
                if parameter.multiple or parameter.nargs == -1:
                    yield f"{name}: {key} may be repeated"
                yield from (f"{name}: {key} may be {choice}" for choice in _choices(command, parameter))


def _choices(command, parameter):
    annotation = command.callback and inspect.signature(command.callback).parameters.get(parameter.name)
    literal = re.search(r"Literal\[(.*?)\]", str(annotation))
    return re.findall(r"'(.*?)'", literal[1]) if literal else []


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
