import json
import shutil
import stat
from base64 import b64decode, b64encode
from hashlib import sha256

import pyarrow as pa
import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

import madad
from madad.domain.kinds.market import PRICES
from madad.ledger import proofs
from madad.ledger.cache import Cache
from madad.ledger.columns import replace
from madad.ledger.signing import PrivateKey, PublicKey
from madad.ledger.store import Store
from madad.ledger.view import Log
from madad.projections.answers import saved_baskets
from tests.ledger.test_tampering import rfc6962_root
from tests.support import MON, WEEK, closes, execute, index_of, published, run, unguard


def test_the_196_reference_cases(real_data):
    def cases(name):
        return [json.loads(line) for line in (real_data / "rfc6962" / name).read_text().splitlines()]

    def raw(text):
        return b64decode(text or "")

    inclusion, consistency = cases("inclusion.jsonl"), cases("consistency.jsonl")
    assert len(inclusion) + len(consistency) == 196
    for case in inclusion:
        proof = list(map(raw, case["proof"] or []))
        holds = proofs.is_included(raw(case["leafHash"]), case["leafIdx"], case["treeSize"], proof, raw(case["root"]))
        assert holds != case["wantErr"], case
    for case in consistency:
        proof = list(map(raw, case["proof"] or []))
        holds = proofs.is_consistent(case["size1"], raw(case["root1"]), case["size2"], raw(case["root2"]), proof)
        assert holds != case["wantErr"], case


def test_every_proof_made_for_a_small_tree_holds_against_the_rfcs_roots():
    entries = [bytes([each]) for each in range(35)]
    leaves = [sha256(b"\0" + each).digest() for each in entries]
    roots = [rfc6962_root(entries[:size]) for size in range(36)]
    for size in range(1, 36):
        tree = proofs.Tree(leaves[:size])
        for at in range(size):
            assert proofs.is_included(leaves[at], at, size, tree.inclusion(at), roots[size])
            assert not proofs.is_included(leaves[at - 1], at, size, tree.inclusion(at), roots[size])
            assert proofs.is_consistent(at + 1, roots[at + 1], size, roots[size], tree.consistency(at + 1))
            assert not proofs.is_consistent(at + 1, roots[at], size, roots[size], tree.consistency(at + 1))


def test_the_signature_in_gos_signed_note_documentation():
    key = PrivateKey.parse("PRIVATE+KEY+PeterNeumann+c74f20a3+AYEKFALVFGyNhPJEMzD1QIDr+Y7hfZx09iUvxdXHKDFz")
    text = "If you think cryptography is the answer to your problem,\nthen you don't know what your problem is.\n"
    assert key.public == PublicKey.parse("PeterNeumann+c74f20a3+ARpc2QcUPDhMQegwxbzhKqiBfsVkmqq/LDE4izWy10TW")
    assert str(key.sign(text)) == (
        "— PeterNeumann x08go/ZJkuBS9UG/SffcvIAQxVBtiFupLLr8pAcElZInNIuGUgYN1FFYC2pZSNXgKvqfqdngotpRZb6KE6RyyBwJnAM=\n"
    )


@pytest.fixture
def signed(book, path, tmp_path):
    """Four events, a backup after the first two, and a signed checkpoint of all four."""
    book.import_([closes([day], A=[100]) for day in WEEK[:2]])
    shutil.copy(path, tmp_path / "early.db")
    book.import_([closes([day], A=[100]) for day in WEEK[2:4]])
    assert run("keygen", tmp_path / "key", "--name", "example.com/log").code == 0
    (tmp_path / "point").write_text(run("checkpoint", "--ledger", path, "--key", tmp_path / "key").out, "utf-8")
    return tmp_path / "point"


def verdict(ledger, point, key="key.pub"):
    found = run("verify", "--ledger", ledger, "--checkpoint", point, "--public-key", point.parent / key, "--format=csv")
    return found.code, list(found.frame["finding"])


def test_a_checkpoint_has_the_c2sp_form(signed, book, tmp_path):
    body, signature = signed.read_text("utf-8").split("\n\n")
    assert body.split("\n")[1:] == ["4", b64encode(bytes.fromhex(book.status().attrs["root"])).decode()]
    assert book.checkpoint() == body + "\n"
    dash, name, value = signature.split(" ")
    key = b64decode((tmp_path / "key.pub").read_text().split("+", 2)[2])
    assert (dash, name, b64decode(value)[:4]) == (
        "—",
        "example.com/log",
        sha256(b"example.com/log\n" + key).digest()[:4],
    )
    Ed25519PublicKey.from_public_bytes(key[1:]).verify(b64decode(value)[4:], body.encode() + b"\n")


def test_a_key_is_private_and_never_overwritten(signed, path, tmp_path):
    key, before = tmp_path / "key", (tmp_path / "key").read_bytes()
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    assert run("keygen", key).code == run("checkpoint", "--ledger", path, "--output", key).code == 2
    mistaken = run("verify", "--ledger", path, "--checkpoint", signed, "--public-key", key)
    assert (mistaken.code, key.read_bytes()) == (2, before)
    assert "private key" in mistaken.err
    assert before.decode()[-30:].strip() not in mistaken.err


def test_a_ledger_that_grew_extends_its_checkpoint(signed, book, path):
    assert verdict(path, signed) == (0, [])
    book.import_(closes(WEEK[4:], A=[100]))
    assert verdict(path, signed) == (0, [])
    assert "signature was not checked" in run("verify", "--ledger", path, "--checkpoint", signed).err
    signed.write_bytes(signed.read_text("utf-8").replace("\n", "\r\n").encode("utf-16"))
    assert verdict(path, signed) == (0, [])


def test_only_a_checkpoint_shows_a_truncation(signed, path):
    unguard(path)
    execute(path, "DELETE FROM madad_events WHERE id = 4")
    execute(path, "DELETE FROM madad_seals WHERE position = 4")
    assert run("verify", "--ledger", path).code == 0
    assert verdict(path, signed) == (1, ["truncated"])


def test_only_a_checkpoint_shows_a_rewrite(signed, tmp_path):
    for name, finding in (("early.db", "rewritten"), ("new.db", "replaced")):
        madad.open(tmp_path / name, actor="test").import_([closes([day], B=[101]) for day in WEEK])
        assert run("verify", "--ledger", tmp_path / name).code == 0
        assert verdict(tmp_path / name, signed) == (1, [finding])


def test_a_missing_false_or_foreign_signature_is_a_finding(signed, book, path, tmp_path):
    madad.keygen(tmp_path / "other", "example.com/log")
    assert verdict(path, signed, "other.pub") == (1, ["signature"])
    signature = signed.read_text("utf-8").split("\n\n")[1]
    for text in (book.checkpoint(), book.checkpoint(position=3) + "\n" + signature):
        signed.write_text(text, "utf-8")
        assert verdict(path, signed) == (1, ["signature"])


@pytest.mark.parametrize("text", ["", "name\n4\n", "name\n04\n" + "A" * 43 + "=\n", "name\n4\nAAAA\n"])
def test_a_file_that_is_no_checkpoint_is_bad_input(signed, path, text):
    signed.write_text(text)
    assert run("verify", "--ledger", path, "--checkpoint", signed).code == 2


def test_a_damaged_ledger_is_not_signed_or_copied(signed, book, path, tmp_path):
    unguard(path)
    execute(path, "UPDATE madad_events SET topic = 'prices.corrected.v1' WHERE id = 2")
    for attempt in (book.checkpoint, lambda: book.copy(tmp_path / "copy.db")):
        with pytest.raises(madad.LedgerError, match="event 2 is edited"):
            attempt()


def test_a_doctored_cache_cannot_pass_an_audit(book, path):
    book.import_(closes(A=[100, 110]), index_of(MON, A=1), published(levels=(1000, 1200)))
    store = Store(path)
    head = store.head()
    rows = Log(store, head).rows(PRICES)
    Cache(store).save("prices", head, rows)
    assert run("verify", "--ledger", path).code == 0
    Cache(store).save("prices", head, replace(rows, "close", pa.array(["100", "120"])))
    assert run("reproduce", "X", "--ledger", path).code == 0
    assert run("reproduce", "X", "--ledger", path, "--no-cache").code == 1
    found = run("verify", "--ledger", path, "--format", "csv")
    assert (found.code, list(found.frame["finding"])) == (1, ["cache"])


def test_doctored_baskets_are_found_too(demo_path, path):
    shutil.copy(demo_path, path)
    book = madad.open(path)
    book.weights("TA-35", "2024-12-31")
    cache, head = Cache(Store(path)), Store(path).head()
    baskets, size = cache.load(saved_baskets.entry("TA-35"), saved_baskets.SCHEMA, head)
    assert size == head.size
    assert book.verify().attrs["ok"]
    cache.save(saved_baskets.entry("TA-35"), head, replace(baskets, "factor", baskets["liquidity"]))
    assert "baskets of TA-35" in book.verify()["detail"].item()
