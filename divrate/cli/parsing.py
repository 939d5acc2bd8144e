"""How flags are shown and taken, where typer needs help."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand, TyperGroup

from divrate.cli.console import say
from divrate.common.errors import InputError


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_python_types(super().get_params(ctx))

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Warn of a repeated flag that takes one value, since only its last value counts."""
        _, _, given = self.make_parser(ctx).parse_args(args=list(args))
        for flag, times in Counter(given).items():
            if times > 1 and not flag.multiple and not getattr(flag, "is_flag", False):
                text = f"{flag.opts[0]} is given {times} times, and only the last value is used."
                say(f"Warning: {text}", "yellow")
        return super().parse_args(ctx, args)


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_python_types(super().get_params(ctx))


def number_or_range(
    flag: str, text: str | None, names: tuple[str, ...] = ()
) -> str | float | tuple[float, float] | None:
    """Read 0.03, or 0.02..0.06, or one of `names`."""
    if text is None or text in names:
        return text
    low, dots, high = text.partition("..")
    try:
        if "..." not in text:  # 0...5 could end at .5 or at 5
            return (float(low), float(high)) if dots else float(text)
    except ValueError:
        pass
    kinds = ", ".join([*names, "a number"])
    raise InputError(f"{flag} must be {kinds} or a range such as 0.02..0.06, not {text!r}.")


def _without_python_types(params: list[Any]) -> list[Any]:
    """Keep <bool> and <list[str]> out of the help of switches and arguments."""
    for param in params:
        if param.param_type_name == "argument" or param.is_flag:
            param.display_type_rich = lambda ctx: None
    return params
