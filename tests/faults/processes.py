"""What the fault tests do in processes of their own."""

import os
import resource
import time
from concurrent.futures import ThreadPoolExecutor

import madad
from tests.forks import CONTEXT, launch
from tests.support import SUN, Run, closes

IS_LONG_RUN = bool(os.environ.get("MADAD_LONG_RUN"))
SEED = int(os.environ.get("MADAD_SEED", 1))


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


def command(*arguments, file_bytes=None, memory=None):
    """The command line as a process that file permissions bind, even where the tests run as root."""
    limits = {resource.RLIMIT_FSIZE: file_bytes, resource.RLIMIT_DATA: memory}
    process, out, err = launch("madad", *arguments, limits=limits)
    with out, err, ThreadPoolExecutor() as pool:
        texts = [pool.submit(stream.read) for stream in (out, err)]
        process.join(120)
        process.kill()
    done = Run(process.exitcode, *(text.result() for text in texts))
    assert "Traceback" not in done.err, done.err
    return done
