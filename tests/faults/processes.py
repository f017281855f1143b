"""Real processes for the fault tests, forked from a server that has done the imports so that they start quickly."""

import ctypes
import multiprocessing
import os
import resource
import subprocess
import sys
import time

import madad
from tests.support import SUN, closes

IS_LONG_RUN = bool(os.environ.get("MADAD_LONG_RUN"))
SEED = int(os.environ.get("MADAD_SEED", 1))
CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(["madad.cli", "psycopg", "eventsourcing_sqlalchemy.recorders", __name__])
_DROP_CAPABILITY, _OVERRIDE_PERMISSIONS = 24, 1


def start(function, *arguments):
    """The process, and the end of the pipe that it reports on."""
    listen, tell = CONTEXT.Pipe(duplex=False)
    process = CONTEXT.Process(target=function, args=(tell, *arguments), daemon=True)
    process.start()
    tell.close()
    return process, listen


def heard(listen):
    messages = []
    try:
        while listen.poll(120):
            messages.append(listen.recv())
    except EOFError:
        return messages
    raise AssertionError("The process hangs.")


def importer(tell, ledger, files):
    def progress(step, done, total):
        if step == "Storing" and done == total:
            tell.send("writing")

    tell.send("started")
    madad.open(ledger, actor="test").import_(files, progress=progress)
    tell.send("acknowledged")


def writer(tell, ledger, name, rounds, go):
    """Each import is three events."""
    book = madad.open(ledger, actor=name)
    go.wait()
    for turn in range(rounds):
        parts = [closes([SUN], **{f"{name}-{turn}-{part}": [1]}) for part in range(3)]
        tell.send(book.import_(parts)["position"].tolist())


def reader(tell, ledger, stop):
    book, seen = madad.open(ledger), set()
    while not stop.is_set():
        try:
            log, is_whole = book.log(), book.verify().attrs["ok"]
        except madad.LedgerError as error:
            assert "There is no ledger" in str(error)  # noqa: PT017
        else:
            seen.add((tuple(log["position"]), log.attrs["root"], is_whole))
        time.sleep(0.05)
    tell.send(seen)


def command(*arguments, file_bytes=None, memory=None, stdout=subprocess.PIPE):
    """The command line as a process that file permissions bind, even where the tests run as root."""

    def limit():
        if os.geteuid() == 0:
            ctypes.CDLL(None).prctl(_DROP_CAPABILITY, _OVERRIDE_PERMISSIONS, 0, 0, 0)
        for which, most in ((resource.RLIMIT_FSIZE, file_bytes), (resource.RLIMIT_DATA, memory)):
            if most:
                resource.setrlimit(which, (most, most))

    words = [sys.executable, "-m", "madad", *map(str, arguments)]
    done = subprocess.run(words, stdout=stdout, stderr=subprocess.PIPE, text=True, preexec_fn=limit, timeout=120)
    assert "Traceback" not in done.stderr, done.stderr
    return done
