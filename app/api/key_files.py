"""Keys and checkpoints, from a file or as the text itself."""

import os
from pathlib import Path
from typing import TypeAlias

from madad.domain.errors import InputError
from madad.importers.delimited import as_utf8
from madad.ledger.checkpoint import Checkpoint
from madad.ledger.signing import PRIVATE, PrivateKey, PublicKey

FileOrText: TypeAlias = str | os.PathLike[str]
_MOST_BYTES = 2**16


def keygen(path: str | os.PathLike[str], name: str = "madad") -> str:
    """Write a new Ed25519 private key to `path` and its public key to `path`.pub, and return the public key."""
    key, private, public = PrivateKey.generate(name), Path(path), Path(f"{os.fspath(path)}.pub")
    if taken := next((each for each in (private, public) if os.path.lexists(each)), None):
        raise InputError(f"{taken} exists, and a key is never overwritten. Give another name.")
    made: list[Path] = []
    try:
        for file, text, mode in ((private, key.secret, 0o600), (public, str(key.public), 0o644)):
            with os.fdopen(os.open(file, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as out:
                made.append(file)
                out.write(f"{text}\n".encode())
    except OSError as error:
        for each in made:
            each.unlink()
        raise InputError(f"{file} cannot be written: {error.strerror}.") from None
    return str(key.public)


def private_key(given: FileOrText | None) -> PrivateKey | None:
    return None if given is None else PrivateKey.parse(_text(given, str(given).startswith(PRIVATE)))


def public_key(given: FileOrText | None) -> PublicKey | None:
    return None if given is None else PublicKey.parse(_text(given, str(given).count("+") >= 2))


def checkpoint(given: FileOrText | None) -> Checkpoint | None:
    return None if given is None else Checkpoint.parse(_text(given, "\n" in str(given)))


def _text(given: FileOrText, may_be_the_text: bool) -> str:
    """Mail and Windows change the encoding and the line ends, and neither should void a signature."""
    if may_be_the_text and not os.path.isfile(given):  # noqa: PTH113  Path.is_file fails on a long name.
        content = str(given).encode(errors="replace")
    else:
        try:
            with Path(given).open("rb") as file:
                content = as_utf8(Path(given).name, file.read(_MOST_BYTES))
        except OSError as error:
            raise InputError(f"{given} cannot be read: {error.strerror}.") from None
    return content.decode(errors="replace").replace("\r\n", "\n").strip()
