"""How the help is laid out: commands in the order of use, and long lists of options in groups."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

# A command that is not named here comes last.
ORDER_OF_USE = (
    *("serve", "example", "import", "validate", "solve", "run"),
    *("check", "explain", "replay", "simulate", "figures", "compare", "learn", "sweep"),
)


class Commands(TyperGroup):
    """The top level. Its `--verbose` is also taken after the name of any command."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        _complete(self, [option for option in self.params if option.name == "verbose"])

    def list_commands(self, ctx: Any) -> list[str]:
        places = {name: place for place, name in enumerate(ORDER_OF_USE)}
        return sorted(self.commands, key=lambda name: places.get(name, len(places)))


def _complete(group: Any, shared_options: list[Any]) -> None:
    for command in getattr(group, "commands", {}).values():
        # Without a short help of its own, a command's first sentence is cut off at the end of the line.
        command.short_help = " ".join((command.help or "").partition("\n\n")[0].split())
        command.params += shared_options
        _complete(command, shared_options)


class GroupedOptions(TyperCommand):
    """Lists each option under its `rich_help_panel`. Typer does so only with rich, which is slow to import."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Other options"
                sections.setdefault(getattr(parameter, "rich_help_panel", None) or usual, []).append(record)
        for title in sorted(sections, key=lambda title: title == "Other options"):
            with formatter.section(title):
                formatter.write_dl(sections[title])
