"""Killed and concurrent writers, on both stores."""

import random
import time
from collections import Counter

import numpy as np
import pytest

import madad
from tests.faults.processes import IS_LONG_RUN, SEED, heard, importer, reader, start, writer
from tests.forks import CONTEXT
from tests.support import WEEK, closes, execute

FILES, SHARES = 3, 300


def price_files(folder, turn):
    random = np.random.default_rng(turn)
    files = [folder / f"{part}.csv" for part in range(FILES)]
    for part, file in enumerate(files):
        series = {f"S{turn}-{part}-{each}": random.uniform(100, 101, len(WEEK)) for each in range(SHARES)}
        closes(**series).to_csv(file, index=False)
    return files


def size_of(ledger):
    try:
        checked = madad.open(ledger).verify()
    except madad.LedgerError as error:
        assert "There is no ledger" in str(error)  # noqa: PT017
        return 0
    assert checked.attrs["ok"]
    return checked.attrs["position"]


def test_an_import_killed_at_any_point_leaves_all_or_nothing(new_store, tmp_path):
    choose, outcomes, times = random.Random(SEED), Counter(), {}
    _, listen = start(importer, new_store(), price_files(tmp_path, 0))
    for _ in range(3):
        message = listen.recv()
        times[message] = time.perf_counter()
    for turn in range(200 if IS_LONG_RUN else 8):
        if turn % 4 == 0:  # The import that creates a ledger is killed too.
            ledger, size = new_store(), 0
        process, listen = start(importer, ledger, price_files(tmp_path, turn))
        # Every other kill aims at the transaction, which is a small part of the whole.
        since = "writing" if turn % 2 else "started"
        while listen.recv() != since:
            pass
        time.sleep(choose.uniform(0, 1.2 * (times["acknowledged"] - times[since])) if turn != 1 else 0)
        process.kill()
        process.join()
        said, stored = [since, *heard(listen)], size_of(ledger) - size
        assert stored in ((FILES,) if "acknowledged" in said else (0, FILES))
        size += stored
        if size:
            assert madad.open(ledger).status()["facts"].item() == size * SHARES * len(WEEK)
        outcomes[f"killed after {said[-1]}: {'all' if stored else 'nothing'}"] += 1
    print(dict(outcomes))
    assert any("acknowledged" not in each for each in outcomes)
    madad.open(ledger, actor="test").import_(closes(LAST=[1]))
    assert size_of(ledger) == size + 1


def test_eight_writers_lose_nothing_and_readers_see_whole_prefixes(new_store):
    ledger, rounds, go, stop = new_store(), 25 if IS_LONG_RUN else 2, CONTEXT.Barrier(8), CONTEXT.Event()
    watcher, watched = start(reader, ledger, stop)
    writers = {name: start(writer, ledger, name, rounds, go) for name in "ABCDEFGH"}
    try:
        acknowledged = {name: heard(listen) for name, (_, listen) in writers.items()}
        time.sleep(0.3)
    finally:
        stop.set()
    book, size = madad.open(ledger), 8 * rounds * 3
    log = book.log().set_index("position")
    assert list(log.index) == list(range(1, size + 1))
    for name, imports in acknowledged.items():
        assert [[at - each[0] for at in each] for each in imports] == [[0, 1, 2]] * rounds
        assert list(log.index[log["actor"] == name]) == [at for each in imports for at in each]
    assert (size_of(ledger), book.status()["facts"].item()) == (size, size)
    [seen] = heard(watched)
    watcher.join()
    assert seen
    for positions, root, is_whole in seen:
        assert (positions, len(positions) % 3, is_whole) == (tuple(range(1, len(positions) + 1)), 0, True)
        assert root == book.log(position=len(positions)).attrs["root"]


def test_two_writers_who_disagree_cannot_both_be_first(new_store):
    ledger = new_store()

    def rival(step, *_):
        if step == "Checking" and not size_of(ledger):
            madad.open(ledger, actor="rival").import_(closes(A=[100]))

    with pytest.raises(madad.InputError, match="reason"):
        madad.open(ledger, actor="test").import_(closes(A=[101]), progress=rival)
    assert size_of(ledger) == 1


def test_a_connection_dropped_in_a_transaction_stores_nothing(postgres, new_postgres):
    ledger = new_postgres()
    book = madad.open(ledger, actor="test")
    book.import_(closes(A=[1]))

    def drop(step, *_):
        if step == "Storing":
            ours = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = %s"
            assert execute(postgres, ours, [ledger.rpartition("=")[2]])

    with pytest.raises(madad.LedgerError, match="Nothing was stored"):
        book.import_(closes(B=[1]), progress=drop)
    assert size_of(ledger) == 1
    assert book.import_(closes(B=[1]))["position"].item() == 2


def test_a_connection_dropped_in_the_commit_claims_neither_outcome(new_postgres):
    ledger = new_postgres()
    book = madad.open(ledger, actor="test")
    book.import_(closes(A=[1]))
    execute(
        ledger,
        "CREATE FUNCTION hang_up() RETURNS trigger LANGUAGE plpgsql AS "
        "$$ BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); PERFORM pg_sleep(5); RETURN NULL; END $$;"
        "CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON madad_seals INITIALLY DEFERRED "
        "FOR EACH ROW EXECUTE FUNCTION hang_up()",
    )
    with pytest.raises(madad.LedgerError, match="all of this or none"):
        book.import_(closes(B=[1]))
    assert size_of(ledger) == 1
