"""How a method of `Madad` declares itself to the other front doors.

Its name, signature and docstring say most of it, and the decorator says the rest. The first paragraph of the docstring
is the help of its command and its routes. The method builds an `Answer`, and a caller in Python gets its DataFrame.
"""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, wraps
from typing import Annotated, Any, ParamSpec, get_args, get_origin

import pandas as pd

from madad.api.answer import Answer
from madad.domain.messages import Message
from madad.output.screens import PLAIN, Screen

P = ParamSpec("P")


@dataclass(frozen=True)
class Help:
    """Annotates a parameter's type. A parameter with none is for Python alone, as a function or a progress bar is."""

    placeholder: str | None
    text: str | Message
    panel: str | None = None
    is_subject: bool = False
    """Whether a command takes it as its argument, with no flag."""
    is_optional: bool = False
    """For a `*parameter`, which can have no default: whether a command may be given none."""
    typed: Any = None
    """The type of what is typed for it, if that is not its own bool, int or float, or else text."""
    read: Callable[[Any], Any] | None = None
    """From what is typed to what the method takes."""
    on_site: bool = True
    """Whether a route takes it. None takes a path, whatever this says."""
    name: str | None = None
    """What a command calls its argument, if not by the parameter's name."""
    synonym: str | None = None
    """A second option of the command that means the same."""
    shows_default: bool = True
    """False where a screen has a default of its own, and so must know whether the option was given."""


@dataclass(frozen=True)
class Declaration:
    method: Callable[..., Answer]
    panel: str = ""
    routes: Sequence[str] = ()
    screen: Screen = PLAIN
    lacks: Collection[str] = ()
    in_bundle: bool = False
    in_what_if: bool = False
    in_report: bool = False

    @property
    def name(self) -> str:
        return self.method.__name__

    @property
    def command(self) -> str:
        return self.name.strip("_").replace("_", "-")

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.method) or "").partition("\n\n")[0]

    @cached_property
    def signature(self) -> inspect.Signature:
        """Without `self`."""
        return inspect.Signature(list(inspect.signature(self.method).parameters.values())[1:])

    @cached_property
    def help(self) -> dict[str, Help]:
        """For each parameter that can be typed. One that is annotated twice has the later help."""
        parameters = self.signature.parameters.items()
        return {name: get_args(each.annotation)[-1] for name, each in parameters if _is_annotated(each)}

    def typed(self, name: str) -> Any:
        """The type that a command or a route reads for a parameter."""
        parameter = self.signature.parameters[name]
        own = get_args(parameter.annotation)[0]
        kind = next((each for each in (bool, int, float) if own in (each, each | None)), str)
        if parameter.kind is parameter.VAR_POSITIONAL:
            return self.help[name].typed or list[kind]  # type: ignore[valid-type]
        return self.help[name].typed or kind

    def read(self, typed: Mapping[str, Any]) -> dict[str, Any]:
        """The method's arguments, from those that a command or a route was given. None is one that was not."""
        given = {name: value for name, value in typed.items() if value is not None}
        return given | {name: each.read(given[name]) for name, each in self.help.items() if each.read and name in given}


DECLARED: dict[str, Declaration] = {}
"""By the method's name, in the order of `Madad`."""


def query(
    panel: str,
    *routes: str,
    screen: Screen = PLAIN,
    lacks: Collection[str] = (),
    what_if: bool = True,
    report: bool = False,
) -> Callable[[Callable[P, Answer]], Callable[P, pd.DataFrame]]:
    """Declare a question about the market. It gets a command, its routes, `bundle`, and `what-if` unless told not to.

    `panel` is its heading in the list of commands. In a route, `{index}` is the parameter of that name.
    `screen` is how a terminal shows the table. `lacks` names those of the usual options of a command that it has no
    use for: `no_cache`, `format` and `output`.
    """
    return lambda method: _declare(
        method, Declaration(method, panel, routes, screen, lacks, in_bundle=True, in_what_if=what_if, in_report=report)
    )


def command(
    panel: str, *routes: str, screen: Screen = PLAIN, lacks: Collection[str] = ()
) -> Callable[[Callable[P, Answer]], Callable[P, pd.DataFrame]]:
    """As `query`, for a method that writes or is about the log itself, so that no other command wraps it."""
    return lambda method: _declare(method, Declaration(method, panel, routes, screen, lacks))


def _declare(method: Callable[P, Answer], declared: Declaration) -> Callable[P, pd.DataFrame]:
    DECLARED[declared.name] = declared

    @wraps(method)
    def public(*arguments: P.args, **options: P.kwargs) -> pd.DataFrame:
        return method(*arguments, **options).for_python()

    # So that `help` and a notebook show the plain types, and what the caller gets.
    plain = [
        each.replace(annotation=get_args(each.annotation)[0]) if _is_annotated(each) else each
        for each in inspect.signature(method).parameters.values()
    ]
    public.__signature__ = inspect.Signature(plain, return_annotation=pd.DataFrame)  # type: ignore[attr-defined]
    public.__annotations__ = method.__annotations__ | {"return": pd.DataFrame}
    return public


def _is_annotated(parameter: inspect.Parameter) -> bool:
    return get_origin(parameter.annotation) is Annotated
