"""Evidence about the ledger that needs no trust in its keeper."""

import os
from dataclasses import astuple
from pathlib import Path

import pandas as pd

from madad.api import bundles, key_files
from madad.api.answer import Answer
from madad.api.key_files import FileOrText
from madad.api.open_ledger import OpenLedger
from madad.api.question import Ask, Question
from madad.domain.errors import InputError, counted
from madad.domain.messages import Call, Message
from madad.domain.notes import Note
from madad.ledger.checkpoint import Checkpoint
from madad.ledger.copying import copy
from madad.ledger.store import Head, Progress, Store
from madad.ledger.verify import verify
from madad.output.files import save
from madad.projections.answers.cache_check import check_cache
from madad.projections.answers.result import Result


def check(ledger: OpenLedger, checkpoint: FileOrText | None = None, public_key: FileOrText | None = None) -> Answer:
    earlier, key = key_files.checkpoint(checkpoint), key_files.public_key(public_key)
    if key and not earlier:
        raise InputError(Message("{@public_key} checks a checkpoint's signature. Give {@checkpoint} too."))
    head, leaves, findings = verify(ledger.store)
    are_events_whole = not findings
    summary, notes = [f"The ledger is whole: {counted(head.size, 'event')}, root {head.root.hex()}."], []
    if are_events_whole and ledger.uses_cache:
        findings += check_cache(ledger.store, head)
    if earlier:
        if are_events_whole:
            findings += earlier.check_extended_by(head, leaves)
        if key:
            findings += earlier.check_signature(key)
        elif earlier.signatures:
            notes.append(Note("signature_unchecked", "the checkpoint's signature was not checked: give {@public_key}"))
        signer = f", which {key.name} signed" if key else ""
        summary.append(f"It extends the checkpoint at position {earlier.size}{signer}.")
    if findings:
        summary = [f"The ledger fails the check: {counted(len(findings), 'finding')}."]
    frame = pd.DataFrame(map(astuple, findings), columns=["position", "finding", "detail"])
    return ledger.stamped(Result(frame, notes, summary, ok=not findings), head)


def checkpoint(ledger: OpenLedger, key: FileOrText | None, position: int | None) -> str:
    signer = key_files.private_key(key)
    return str(Checkpoint.of(_verified(ledger.store, position)[0], signer))


def bundle(
    ask: Ask,
    ledger: OpenLedger,
    question: Question,
    output: str | os.PathLike[str],
    whole: bool,
    key: FileOrText | None,
    checkpoint: FileOrText | None,
) -> Answer:
    if Path(output).suffix.lower() in (".html", ".xlsx", ".csv", ".json", ".parquet"):
        template = "A bundle is a ZIP file, and {@output} names {file}. See also `{report}`."
        raise InputError(Message(template, file=output, report=Call("report")))
    signer, given = key_files.private_key(key), key_files.checkpoint(checkpoint)
    position = question.arguments.get("position", given.size if given else None)
    head, leaves = _verified(ledger.store, position)
    point = given or Checkpoint.of(head)
    if point.size != head.size:
        raise InputError(Message("The checkpoint is at position {size}, so leave out {@position}.", size=point.size))
    if any(point.check_extended_by(head, leaves)):
        template = "The checkpoint is not of this ledger at position {size}. Run `{verify}`."
        raise InputError(Message(template, size=head.size, verify=Call("verify")))
    made, answer = bundles.make(ask, ledger.as_evidence(), question, head, leaves, point.signed(signer), whole)
    save(output, made.packed())
    return answer


def copy_to(ledger: OpenLedger, destination: str, position: int | None, progress: Progress | None) -> Answer:
    head, target = _verified(ledger.store, position)[0], Store(destination)
    if target.database.is_same(ledger.store.database):
        raise InputError(f"{target.database.name} is the ledger itself. Copy it to another place.")
    count = copy(ledger.store, head, target, progress)
    row = {"ledger": target.database.name, "copied": count, "size": head.size, "root": head.root.hex()}
    summary = (
        f"Copied {counted(count, 'event')} to {target.database.name}. "
        f"It ends at position {head.size}, with the same root: {head.root.hex()}."
    )
    return ledger.stamped(Result(pd.DataFrame([row]), summary=[summary]), head)


def _verified(store: Store, position: int | None) -> tuple[Head, list[bytes]]:
    """Nothing is signed, bundled or copied from a damaged ledger."""
    head, leaves, findings = verify(store)
    if findings:
        raise store.damaged(f"event {findings[0].position} is {findings[0].finding}")
    head = store.head(head.size if position is None else position)
    if not 0 < head.size <= len(leaves):
        raise InputError(f"There is no event at position {head.size}.")
    return head, leaves[: head.size]
