"""Ed25519 keys and signatures, in the text forms of C2SP's signed notes."""

import binascii
from base64 import b64decode, b64encode
from dataclasses import dataclass, field
from hashlib import sha256
from secrets import token_bytes
from typing import TYPE_CHECKING

from madad.domain.errors import InputError
from madad.domain.messages import Call, Message

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

_ED25519 = b"\x01"
_KEY_BYTES, _ID_BYTES = 32, 4
PRIVATE = "PRIVATE+KEY+"


@dataclass(frozen=True)
class Signature:
    name: str
    key_id: bytes
    value: bytes

    def __str__(self) -> str:
        return f"— {self.name} {b64encode(self.key_id + self.value).decode()}\n"

    @classmethod
    def parse(cls, line: str) -> "Signature | None":
        parts = line.split(" ")
        signed = from_base64(parts[-1])
        if len(parts) != 3 or parts[0] != "—" or not _is_name(parts[1]) or len(signed) <= _ID_BYTES:
            return None
        return cls(parts[1], signed[:_ID_BYTES], signed[_ID_BYTES:])


@dataclass(frozen=True)
class PublicKey:
    name: str
    key: bytes

    @property
    def id(self) -> bytes:
        return sha256(f"{self.name}\n".encode() + _ED25519 + self.key).digest()[:_ID_BYTES]

    def __str__(self) -> str:
        return _written(self, self.key)

    @classmethod
    def parse(cls, text: str) -> "PublicKey":
        if text.startswith(PRIVATE):
            raise InputError("That is a private key. Give the public one, from the .pub file beside it.")
        name, key_id, key = _parts(text)
        if (found := cls(name, key)).id.hex() != key_id or len(key) != _KEY_BYTES:
            template = "That is not a public key: it should be one line, NAME+ID+KEY, as `{see}` writes."
            raise InputError(Message(template, see=Call("keygen")))
        return found

    def signed(self, text: str, signature: Signature) -> bool:
        from cryptography.exceptions import InvalidSignature
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

        try:
            Ed25519PublicKey.from_public_bytes(self.key).verify(signature.value, text.encode())
        except InvalidSignature:
            return False
        return (signature.name, signature.key_id) == (self.name, self.id)


@dataclass(frozen=True)
class PrivateKey:
    name: str
    seed: bytes = field(repr=False)

    @classmethod
    def generate(cls, name: str) -> "PrivateKey":
        if not _is_name(name):
            raise InputError(f'"{name}" cannot name a key. Use no space and no plus sign: example.com/indices.')
        return cls(name, token_bytes(_KEY_BYTES))

    @classmethod
    def parse(cls, text: str) -> "PrivateKey":
        name, key_id, seed = _parts(text.removeprefix(PRIVATE))
        if not text.startswith(PRIVATE) or len(seed) != _KEY_BYTES or cls(name, seed).public.id.hex() != key_id:
            raise InputError(Message("That is not a private key. Make one with `{see}`.", see=Call("keygen")))
        return cls(name, seed)

    @property
    def public(self) -> PublicKey:
        return PublicKey(self.name, self._key().public_key().public_bytes_raw())

    @property
    def secret(self) -> str:
        return PRIVATE + _written(self.public, self.seed)

    def sign(self, text: str) -> Signature:
        return Signature(self.name, self.public.id, self._key().sign(text.encode()))

    def _key(self) -> "Ed25519PrivateKey":
        from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

        return Ed25519PrivateKey.from_private_bytes(self.seed)


def from_base64(text: str) -> bytes:
    """Empty if the text is not base64."""
    try:
        return b64decode(text, validate=True)
    except (binascii.Error, ValueError):
        return b""


def _is_name(name: str) -> bool:
    return bool(name) and name.isprintable() and not any(each.isspace() or each == "+" for each in name)


def _written(public: PublicKey, key: bytes) -> str:
    return f"{public.name}+{public.id.hex()}+{b64encode(_ED25519 + key).decode()}"


def _parts(text: str) -> tuple[str, str, bytes]:
    name, key_id, encoded = [*text.strip().split("+", 2), "", ""][:3]
    key = from_base64(encoded)
    return (name, key_id, key[1:]) if key.startswith(_ED25519) and _is_name(name) else ("", "", b"")
