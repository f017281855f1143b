"""A ledger's name, size and root in the form of a C2SP checkpoint, and what an earlier one proves."""

import re
from base64 import b64encode
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from uuid import UUID

from madad.domain.errors import InputError
from madad.ledger import proofs
from madad.ledger.signing import PrivateKey, PublicKey, Signature, from_base64
from madad.ledger.store import Head
from madad.ledger.verify import Finding

_SIZE = re.compile(r"0|[1-9][0-9]{0,18}")


def origin(ledger: UUID | None) -> str:
    return f"madad/{ledger}"


@dataclass(frozen=True)
class Checkpoint:
    origin: str
    size: int
    root: bytes
    body: str
    """What is signed: the three lines, and any that another tool added."""
    signatures: tuple[Signature, ...] = ()

    @classmethod
    def of(cls, head: Head, key: PrivateKey | None = None) -> "Checkpoint":
        body = f"{origin(head.ledger)}\n{head.size}\n{b64encode(head.root).decode()}\n"
        return cls(origin(head.ledger), head.size, head.root, body).signed(key)

    @classmethod
    def parse(cls, text: str) -> "Checkpoint":
        body, _, signed = text.strip().partition("\n\n")
        name, size, root = [*body.split("\n"), "", ""][:3]
        signatures = [Signature.parse(line) for line in signed.split("\n") if signed]
        if not name or not _SIZE.fullmatch(size) or len(from_base64(root)) != proofs.HASH_BYTES or None in signatures:
            raise InputError(
                "That is not a checkpoint: it should have a name, a size and a root on three lines, "
                "and any signatures after an empty one."
            )
        return cls(name, int(size), from_base64(root), body + "\n", tuple(filter(None, signatures)))

    def __str__(self) -> str:
        return self.body + ("\n" if self.signatures else "") + "".join(map(str, self.signatures))

    def signed(self, key: PrivateKey | None) -> "Checkpoint":
        signatures = (*self.signatures, key.sign(self.body)) if key else self.signatures
        return replace(self, signatures=tuple(dict.fromkeys(signatures)))

    def check_signature(self, key: PublicKey) -> Iterator[Finding]:
        if not any(key.signed(self.body, each) for each in self.signatures):
            lack = "has no valid signature by" if self.signatures else "is not signed by"
            yield Finding(self.size, "signature", f"The checkpoint {lack} the key {key.name}+{key.id.hex()}.")

    def check_extended_by(self, head: Head, leaves: Sequence[bytes]) -> Iterator[Finding]:
        if self.origin != origin(head.ledger):
            yield Finding(0, "replaced", f"The checkpoint is of {self.origin}, and this is {origin(head.ledger)}.")
        elif self.size > head.size:
            detail = f"The checkpoint covers {self.size:,} events, and only {head.size:,} are left."
            yield Finding(head.size + 1, "truncated", detail)
        elif not self._is_prefix_of(proofs.Tree(leaves), head):
            yield Finding(self.size, "rewritten", "The events up to here are not those that the checkpoint covers.")

    def _is_prefix_of(self, tree: proofs.Tree, head: Head) -> bool:
        if not self.size:
            return self.root == tree.root(0)
        return proofs.is_consistent(self.size, self.root, head.size, head.root, tree.consistency(self.size))
