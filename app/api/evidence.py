"""Evidence about the ledger that needs no trust in its keeper."""

import os
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import pandas as pd

from madad.api import bundles, key_files
from madad.api.core import Core
from madad.api.key_files import FileOrText
from madad.api.question import Question
from madad.domain.errors import InputError, counted
from madad.domain.notes import Note
from madad.ledger.checkpoint import Checkpoint
from madad.ledger.copying import copy
from madad.ledger.store import Head, Progress, Store
from madad.ledger.verify import Finding, verify
from madad.output.files import save
from madad.projections.answers.cache_check import check_cache
from madad.projections.answers.result import Result


class Evidence(Core):
    def verify(self, checkpoint: FileOrText | None = None, *, public_key: FileOrText | None = None) -> pd.DataFrame:
        """Every sign of tampering in the events or the cache. Empty if the ledger is whole.

        With an earlier `checkpoint`, a truncation or a rewrite is found too; with a `public_key`, a false signature.
        """
        earlier, key = key_files.checkpoint(checkpoint), key_files.public_key(public_key)
        if key and not earlier:
            raise InputError("--public-key checks a checkpoint's signature. Give --checkpoint too.")
        head, leaves, findings = verify(self._store)
        summary, notes = [f"The ledger is whole: {counted(head.size, 'event')}, root {head.root.hex()}."], []
        if not findings:
            findings += check_cache(self._store, head) if self._cache else ()
            findings += earlier.check_extended_by(head, leaves) if earlier else ()
        if earlier:
            findings += earlier.check_signature(key) if key else ()
            signer = f", which {key.name} signed" if key else ""
            summary.append(f"It extends the checkpoint at position {earlier.size}{signer}.")
            if earlier.signatures and not key:
                notes.append(Note.legacy("the checkpoint's signature was not checked: give --public-key"))
        if findings:
            summary = [f"The ledger fails the check: {counted(len(findings), 'finding')}."]
        return self._answer(Result(findings_table(findings), notes, summary, ok=not findings), head)

    def checkpoint(self, key: FileOrText | None = None, *, position: int | None = None) -> str:
        """The ledger's name, size and root, signed if a private `key` is given. Keep it outside the database."""
        signer = key_files.private_key(key)
        return str(Checkpoint.of(self._verified(position)[0], signer))

    def bundle(
        self,
        output: str | os.PathLike[str],
        query: str,
        /,
        *arguments: Any,
        whole: bool = False,
        key: FileOrText | None = None,
        checkpoint: FileOrText | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Ask a query, and write its answer to a file with all that `madad.check_bundle` needs to recompute it.

        As in `bundle("audit.zip", "reproduce", "TA-125")`. With `whole` it holds every event, so that none can have
        been withheld. It is made at the position of an existing `checkpoint`, if one is given.
        """
        question = Question.of(self, query, arguments, options)
        if Path(output).suffix.lower() in (".html", ".xlsx", ".csv", ".json", ".parquet"):
            raise InputError(f"A bundle is a ZIP file, and --output names {output}. See also `madad report`.")
        signer, given = key_files.private_key(key), key_files.checkpoint(checkpoint)
        position = question.arguments.get("position", given.size if given else None)
        head, leaves = self._verified(position)
        point = given or Checkpoint.of(head)
        if point.size != head.size:
            raise InputError(f"The checkpoint is at position {point.size}, so leave out --position.")
        if any(point.check_extended_by(head, leaves)):
            raise InputError(f"The checkpoint is not of this ledger at position {head.size}. Run `madad verify`.")
        made, answer = bundles.make(self._afresh(), question, head, leaves, point.signed(signer), whole)
        save(output, made.packed())
        return answer

    def copy(
        self, destination: str | os.PathLike[str], *, position: int | None = None, progress: Progress | None = None
    ) -> pd.DataFrame:
        """Copy the ledger to a new file or PostgreSQL database, or bring an earlier copy up to date."""
        head, target = self._verified(position)[0], Store(os.fspath(destination))
        if target.database.is_same(self._store.database):
            raise InputError(f"{target.database.name} is the ledger itself. Copy it to another place.")
        count = copy(self._store, head, target, progress)
        frame = pd.DataFrame([{"ledger": target.database.name, "copied": count, "size": head.size}])
        summary = (
            f"Copied {counted(count, 'event')} to {target.database.name}. "
            f"It ends at position {head.size}, with the same root: {head.root.hex()}."
        )
        return self._answer(Result(frame.assign(root=head.root.hex()), summary=[summary]), head)

    def _verified(self, position: int | None) -> tuple[Head, list[bytes]]:
        """Nothing is signed, bundled or copied from a damaged ledger."""
        head, leaves, findings = verify(self._store)
        if findings:
            raise self._store.damaged(f"event {findings[0].position} is {findings[0].finding}")
        head = self._store.head(head.size if position is None else position)
        if not 0 < head.size <= len(leaves):
            raise InputError(f"There is no event at position {head.size}.")
        return head, leaves[: head.size]


def findings_table(findings: Sequence[Finding]) -> pd.DataFrame:
    return pd.DataFrame(map(astuple, findings), columns=["position", "finding", "detail"])
