"""Real processes, forked from a server that has done the imports, which take longer than most tests do."""

import ctypes
import multiprocessing
import os
import resource
import runpy
import sys

CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(
    ["madad.cli", "madad.web", "eventsourcing_sqlalchemy.recorders", "distributed", "tests.faults.processes"]
)
_CAPABILITIES_VERSION = 0x20080522


def launch(module, *arguments, limits=None):
    """As `python -m module`: the process, its standard output and its standard error.

    With `limits`, by resource, it also gives up root's power to override file permissions.
    """
    pipes = [CONTEXT.Pipe(duplex=False) for _ in range(2)]
    words, ends = [module, *map(str, arguments)], [end for _, end in pipes]
    process = CONTEXT.Process(target=_run, args=(words, dict(os.environ), ends, limits), daemon=True)
    process.start()
    for end in ends:
        end.close()
    return process, *(os.fdopen(os.dup(start.fileno()), encoding="utf-8") for start, _ in pipes)


def _run(words, environment, ends, limits):
    sys.argv = words
    os.environ.clear()
    os.environ.update(environment)
    for number, end in enumerate(ends, 1):
        os.dup2(end.fileno(), number)
    sys.stdout, sys.stderr = (os.fdopen(number, "w", buffering=1, closefd=False) for number in (1, 2))
    if limits:
        header, none_at_all = (ctypes.c_uint32 * 2)(_CAPABILITIES_VERSION, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(header, none_at_all) == 0
        for which, most in limits.items():
            if most:
                resource.setrlimit(which, (most, most))
    runpy.run_module(words[0], run_name="__main__")
