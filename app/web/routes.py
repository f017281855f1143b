"""The JSON API. Each route is one that a method of `Madad` declares, and takes that method's parameters."""

import inspect
import pathlib
import re
from collections.abc import Callable, Collection
from typing import Annotated, Any, Literal, get_origin

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import PlainTextResponse, RedirectResponse
from pydantic import BaseModel, ConfigDict, Field, create_model

from madad.api import evidence
from madad.api.declaration import DECLARED, Declaration
from madad.domain.errors import InputError
from madad.domain.messages import Message
from madad.importers import FileInHand
from madad.web.answer_cache import AnswerCache, KeptAnswer, require_few
from madad.web.downloads import download
from madad.web.wording import SITE, in_a_url

_TYPED_HERE = {"derive": Literal["members", "parameters", "factors"], "advertisement": str}
"""Where a URL differs from a command line. An advertisement comes as its text, since no route may name a file."""
_NOT_FOR = {"events": ("kind",), "funds": ("derive", "hindsight", "security", "at"), "indices": ("text",)}
"""By the first word of a route, the parameters that do not apply to its subjects."""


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
    coded_notes: list[dict[str, Any]]
    layers: dict[str, str]
    columns: list[str]
    rows: list[dict[str, Any]]


class Problem(BaseModel):
    error: str
    parameter: str | None = Field(description="The first parameter that the error names.")


_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"model": Table},
    "4XX": {"model": Problem, "description": "400: a bad parameter. 404: no answer. 429: too many what-ifs."},
    503: {"model": Problem, "description": "The ledger cannot be read."},
}


def router(answers: AnswerCache) -> APIRouter:
    api = APIRouter(prefix="/api/v1")
    for declared in DECLARED.values():
        for path in declared.routes:
            api.get(
                re.sub(r"\{\w+\}", "{subject}", path),
                name=re.sub(r"/\{\w+\}", "", path).strip("/").replace("/", " "),
                description=declared.summary,
                responses=_RESPONSES,
            )(_endpoint(answers, path, declared))

    @api.get("/verify", responses=_RESPONSES)
    def verify(query: Annotated[_Strict, Query()]) -> Response:
        """Every sign of tampering in the events or the cache."""
        return Response(KeptAnswer(answers.afresh(evidence.check)).json, media_type="application/json")

    @api.get("/checkpoint", response_class=PlainTextResponse)
    def checkpoint(query: Annotated[_Positioned, Query()]) -> str:
        """The ledger's name, size and root."""
        return answers.afresh(lambda ledger: evidence.checkpoint(ledger, None, query.position))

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


def _fields(declared: Declaration, left_out: Collection[str | None]) -> dict[str, Any]:
    """The parameters of a query string, as pydantic takes them."""
    fields: dict[str, Any] = {"format": (Literal["json", "csv", "xlsx"], "json")}
    for name, about in declared.help.items():
        own, kind = declared.signature.parameters[name], _TYPED_HERE.get(name, declared.typed(name))
        if about.on_site and name not in left_out and kind not in (pathlib.Path, list[pathlib.Path]):
            default = ... if own.default is own.empty and not about.is_optional else None
            description = Message.of(about.text).worded(SITE)
            fields[name] = (kind, Field(default, alias=in_a_url(name), description=description))
    return fields


def _endpoint(answers: AnswerCache, path: str, declared: Declaration) -> Callable[..., Response]:
    in_path, method = next(iter(re.findall(r"\{(\w+)\}", path)), None), declared.name
    fields = _fields(declared, (in_path, *_NOT_FOR.get(path.split("/")[1], ())))
    single = [name for name, (kind, _) in fields.items() if get_origin(kind) is not list]

    def endpoint(request: Request, query: BaseModel, subject: str | None = None) -> Response:
        for name in single:
            if len(request.query_params.getlist(in_a_url(name))) > 1:
                raise InputError(Message("{@" + name + "} is given twice."))
        arguments: dict[str, Any] = query.model_dump(exclude_none=True) | ({in_path: subject} if in_path else {})
        form, head = arguments.pop("format"), answers.head(arguments.pop("position", None))
        if "set" in arguments:
            require_few(arguments["set"])
        if "advertisement" in arguments:
            arguments["advertisement"] = FileInHand("advertisement", arguments["advertisement"].encode())
        answer = answers.answer(head, method, declared.read(arguments))
        if form == "json":
            return Response(answer.json, media_type="application/json")
        return download(answer.frame, answer.frame.attrs, f"{subject or ''} {method}", form)

    taken = {"request": Request, "query": Annotated[create_model(method, __base__=_Strict, **fields), Query()]}
    if in_path:
        taken["subject"] = Annotated[declared.typed(in_path), Path()]
    endpoint.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=each) for name, each in taken.items()]
    )
    return endpoint
