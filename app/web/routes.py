"""The JSON API. Each route is one method of the Python API, and takes its parameters under the same names."""

import inspect
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse
from pydantic import BaseModel, ConfigDict, Field, create_model

from madad.api import Madad
from madad.domain.errors import InputError
from madad.importers import FileInHand
from madad.web.desk import Answer, Desk, changes
from madad.web.downloads import download

ROUTES = {
    "/overview": "overview",
    "/status": "status",
    "/log": "log",
    "/events/{event}": "log",
    **{f"/indices/{{index}}/{each}": each for each in ("weights", "levels", "calendar", "rules", "backtest")},
    **{f"/indices/{{name}}/{each}": each for each in ("universe", "reproduce", "explain", "restate")},
    "/universes/{name}": "universe",
    "/securities/{security}/timeline": "timeline",
    "/securities/{security}/eligibility": "eligibility",
    **{f"/funds/{{fund}}/{each}": each for each in ("returns", "periods", "compare")},
    **{f"/funds/{{name}}/{each}": each for each in ("reproduce", "explain", "restate")},
    "/returns-table": "returns_table",
    "/check-publication": "check_publication",
    "/contracts/{contract}/settlement": "settlement",
}
_DAY = "A day, as 2024-03-31."
# Only these can be asked for. None of them names a file or a function.
_PARAMETERS: dict[str, tuple[Any, str]] = {
    **dict.fromkeys(("on", "start", "end", "expiry", "report_end"), (str, _DAY)),
    "known_at": (str, "Hide what became known later. A date means its end, in Israel."),
    "position": (int, "Hide what was appended after this event."),
    "was": (str, "The earlier state of knowledge, as a time."),
    "now": (str, "The later state of knowledge."),
    "was_position": (int, "The earlier state of knowledge, as a position."),
    "derive": (Literal["members", "parameters", "factors"], "Derive from this layer on, even where it is published."),
    "set": (list[str], "A change, as weight_cap=5. Repeatable."),
    "funds": (list[str], "A fund. Repeatable."),
    "advertisement": (str, "The advertisement's TOML or CSV text."),
    **dict.fromkeys(("hindsight", "all", "intraday", "series", "ongoing"), (bool, "")),
    **dict.fromkeys(("materiality", "cost_bps", "tracking", "participation", "confidence"), (float, "")),
    **dict.fromkeys(("years", "seed", "event"), (int, "")),
    **dict.fromkeys(("security", "index", "kind", "text", "at", "medium", "heading", "underlying"), (str, "")),
    **dict.fromkeys(("show", "against", "rulebook_hash", "date_order", "decimal"), (str, "")),
}
_NOT_FOR = {"events": ("kind",), "funds": ("derive", "hindsight", "security", "at"), "indices": ("text",)}
_ALIASES = {"start": "from", "end": "to", "funds": "fund"}


class Table(BaseModel):
    """An answer. Some carry further facts about the whole, such as `counts` or `measures`."""

    model_config = ConfigDict(extra="allow")
    position: int
    root: str
    known_at: str | None
    engine: str
    synthetic: bool
    ok: bool = Field(description="False where an audit found something.")
    summary: list[str]
    notes: list[str]
    layers: dict[str, str]
    columns: list[str]
    rows: list[dict[str, Any]]


class Problem(BaseModel):
    error: str


_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"model": Table},
    "4XX": {"model": Problem, "description": "400: a bad parameter. 404: no answer. 429: too many what-ifs."},
    503: {"model": Problem, "description": "The ledger cannot be read."},
}


def router(desk: Desk) -> APIRouter:
    api = APIRouter(prefix="/api/v1")
    for path, method in ROUTES.items():
        description = inspect.getdoc(getattr(Madad, method)) or ""
        api.get(
            re.sub(r"\{\w+\}", "{subject}", path),
            name=re.sub(r"/\{\w+\}", "", path).strip("/").replace("/", " "),
            description=description.partition("\n\n")[0],
            responses=_RESPONSES,
        )(_endpoint(desk, path, method))

    @api.get("/verify", responses=_RESPONSES)
    def verify(query: Annotated[_Strict, Query()]) -> Response:
        """Every sign of tampering in the events or the cache."""
        return Response(Answer(desk.afresh(Madad.verify)).json, media_type="application/json")

    @api.get("/checkpoint", response_class=PlainTextResponse)
    def checkpoint(query: Annotated[_Positioned, Query()]) -> str:
        """The ledger's name, size and root."""
        return desk.afresh(lambda book: book.checkpoint(position=query.position))

    @api.get("", include_in_schema=False)
    def index() -> Response:
        return RedirectResponse("/openapi.json")

    @api.get("/health")
    def health() -> dict[str, bool]:
        """Whether the server runs. It does not touch the ledger."""
        return {"ok": True}

    return api


class _Strict(BaseModel):
    """A misspelt `known_at` that was ignored would give a wrong figure silently."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Positioned(_Strict):
    position: int | None = None


def _endpoint(desk: Desk, path: str, method: str) -> Callable[..., Response]:
    in_path = next(iter(re.findall(r"\{(\w+)\}", path)), None)
    fields: dict[str, Any] = {"format": (Literal["json", "csv", "xlsx"], "json")}
    for name, parameter in inspect.signature(getattr(Madad, method)).parameters.items():
        if name in _PARAMETERS and name != in_path and name not in _NOT_FOR.get(path.split("/")[1], ()):
            kind, text = _PARAMETERS[name]
            is_required = parameter.default is parameter.empty and name != "funds"
            fields[name] = (kind, Field(... if is_required else None, alias=_ALIASES.get(name, name), description=text))
    repeatable = {_ALIASES.get(name, name) for name, (kind, _) in _PARAMETERS.items() if kind == list[str]}

    def endpoint(request: Request, query: BaseModel, subject: str | None = None) -> Response:
        given = request.query_params
        if twice := [name for name in given if name not in repeatable and len(given.getlist(name)) > 1]:
            raise InputError(f"`{twice[0]}` is given twice.")
        arguments: dict[str, Any] = query.model_dump(exclude_none=True) | ({in_path: subject} if in_path else {})
        form, head = arguments.pop("format"), desk.head(arguments.pop("position", None))
        if "set" in arguments:
            arguments["set"] = changes(arguments["set"])
        if "advertisement" in arguments:
            arguments["advertisement"] = FileInHand("advertisement", arguments["advertisement"].encode())
        answer = desk.answer(head, method, arguments)
        if form == "json":
            return Response(answer.json, media_type="application/json")
        return download(answer.frame, answer.frame.attrs, f"{subject or ''} {method}", form)

    taken = {"request": Request, "query": Annotated[create_model(method, __base__=_Strict, **fields), Query()]}
    subject_type = int if in_path == "event" else str
    taken |= {"subject": Annotated[subject_type, Path()]} if in_path else {}
    endpoint.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=each) for name, each in taken.items()]
    )
    return endpoint
