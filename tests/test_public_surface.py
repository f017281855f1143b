"""What programs may rely on. A line of public_surface.txt is never changed or removed: only add to it.

After adding a name, `python -m tests.test_public_surface` adds its lines.
"""

import asyncio
import inspect
import tempfile
import warnings
from pathlib import Path

import httpx
import typer

import madad
from madad.api.declaration import DECLARED
from madad.cli import app
from madad.demo.funds import INCOME, TRACKER, advertisements
from madad.domain.kinds import KINDS
from madad.importers import FileInHand
from madad.projections.answers.exports import COLUMNS
from madad.projections.market import shipped
from madad.web import application
from madad.web.site import PAGES

PINNED = Path(__file__).with_name("public_surface.txt")
DAY, YEAR = "2024-12-31", ("2024-01-01", "2024-12-31")


def python():
    yield from (f"name {name}" for name in madad.__all__)
    members = [(name, getattr(madad, name)) for name in madad.__all__]
    members += [(f"Madad.{name}", each) for name, each in inspect.getmembers(madad.Madad) if name[0] != "_"]
    for name, each in members:
        if inspect.isclass(each) and issubclass(each, BaseException):
            yield f"class {name} is a {each.__base__.__name__}"
        for at, parameter in enumerate(inspect.signature(each).parameters.values() if inspect.isfunction(each) else ()):
            place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else at
            plain = parameter.replace(annotation=parameter.empty)
            yield from [f"python {name} {place} {plain}"] if parameter.name != "self" else ()


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        words = (word if word[0] == "-" else word.upper() for each in command.params for word in each.opts)
        yield f"command {name}: {' '.join(words)}"


def routes(demo):
    async def described():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(application(demo))) as client:
            return (await client.get("http://localhost/openapi.json")).json()

    for path, methods in asyncio.run(described())["paths"].items():
        yield f"route {path}: " + " ".join(each["name"] for each in methods["get"].get("parameters", []))
    yield from (f"page {path}: {' '.join(takes)}" for path, (_, takes) in PAGES.items())


def formats():
    for kind in KINDS.values():
        yield f"table {kind.name}: {' '.join(kind.by_name)}"
        yield from (
            f"choices {kind.name}.{each.name}: {' '.join(each.choices)}" for each in kind.fields if each.choices
        )
    for scope in dict.fromkeys(each.scope for each in shipped.settings()):
        names = dict.fromkeys(each.parameter for each in shipped.settings() if each.scope == scope)
        yield f"parameters {scope}: {' '.join(names)}"
    yield from (f"export {name}: {' '.join(columns)}" for name, columns in COLUMNS.items())


def columns(demo):
    advertisement = FileInHand("a.toml", advertisements(demo)["faulty"].encode())
    shown = ("levels", "measures", "reviews", "securities", "changes")
    for method, arguments, options in (
        *((name, (), {}) for name in ("status", "log", "verify", "overview")),
        ("overview", (), {"show": "breaks"}),
        *((name, ("TA-35", DAY), {}) for name in ("weights", "universe", "rules", "explain", "levels", "reproduce")),
        ("restate", ("TA-35", DAY), {"start": "2024-12-25"}),
        ("levels", ("TA-35", DAY), {"intraday": True}),
        ("calendar", ("TA-35", *YEAR), {}),
        ("explain", ("TA-35", DAY), {"security": "SY003"}),
        *(("explain", (name, DAY), {}) for name in ("VTA35", INCOME)),
        *(("backtest", ("TA-35",), {"show": each}) for each in shown),
        ("sweep", ("TA-35", {"weight_cap": [5]}), {"workers": 1}),
        ("timeline", ("SY003",), {}),
        ("returns", (INCOME, *YEAR), {}),
        ("compare", (TRACKER, *YEAR), {}),
        ("periods", (INCOME, DAY), {}),
        ("returns_table", (), {"on": DAY}),
        ("check_publication", (advertisement,), {}),
        ("settlement", ("index_option", "2025-01-01"), {"underlying": "TA-35"}),
        ("eligibility", ("SY003", DAY), {}),
    ):
        frame = getattr(demo, method)(*arguments, **options)
        label = " ".join(
            [method, *(each for each in arguments[:1] if isinstance(each, str)), *map(str, options.values())]
        )
        yield f"columns {label}: {' '.join(frame.columns)}"
        yield f"attrs {label}: {' '.join(frame.attrs)}"


def surface(demo):
    return [each.strip() for each in (*python(), *commands(), *routes(demo), *formats(), *columns(demo))]


def items(lines):
    """A line with a colon lists several."""
    split = (line.partition(": ") for line in lines)
    return {(head.rstrip(":"), word) for head, _, rest in split for word in ["", *rest.split()]}


def test_nothing_public_is_lost_and_nothing_becomes_public_unpinned(demo):
    pinned, now = items(PINNED.read_text().splitlines()), items(surface(demo))
    assert sorted(pinned - now) == []
    assert sorted(now - pinned) == []


def test_every_query_has_its_columns_pinned():
    pinned = {line.split()[1].rstrip(":") for line in PINNED.read_text().splitlines() if line.startswith("columns ")}
    unpinned = [name for name, each in DECLARED.items() if each.in_bundle and name not in pinned]
    assert unpinned == [], "Add a call of each to `columns`, and then pin it."


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        old = PINNED.read_text().splitlines()
        new = [
            line for line in surface(madad.create_demo(Path(folder, "demo.db"), years=2)) if items([line]) - items(old)
        ]
        PINNED.write_text("".join(f"{line}\n" for line in old + new))
