import socket
import threading
import time

import distributed
import pandas as pd
import pytest

from madad import InputError, NoAnswerError
from tests.forks import launch
from tests.support import run

GRID = {"weight_cap": [2, 4, 5, 6, 7, 12], "exit_rank": [36, 40, 45, 50]}


@pytest.fixture(scope="module")
def alone(demo):
    return demo.sweep("TA-35", GRID, workers=1)


def test_each_row_is_its_own_backtest_and_an_impossible_one_gives_its_reason(demo, alone):
    rows = alone.set_index(list(GRID))
    one = demo.backtest("TA-35", {"weight_cap": 5, "exit_rank": 45}).attrs
    assert rows.loc[(5, 45), list(one["measures"]["variant"])].tolist() == list(one["measures"]["variant"].values())
    assert rows.loc[(5, 45), "rulebook"] == one["rulebook"]
    assert rows.loc[(7, 40), "return_difference"] == 0
    assert "cannot sum to 100%" in rows.loc[(2, 40), "reason"]
    assert "above weight_cap_ceiling" in rows.loc[(12, 40), "reason"]
    assert (rows["status"] == "impossible").sum() == 8


def test_local_workers_give_the_same_rows(demo, alone):
    steps = []
    pd.testing.assert_frame_equal(
        demo.sweep("TA-35", GRID, workers=2, progress=lambda *step: steps.append(step)), alone, check_exact=True
    )
    assert steps[-1] == ("Variants", 24, 24)


def test_a_misspelt_name_is_refused_at_once(demo):
    with pytest.raises(InputError, match="weight_cap"):
        demo.sweep("TA-35", {"wieght_cap": [5]})


def test_a_value_on_the_command_line_may_be_a_list(demo_path):
    grid = ("--grid", "rebalance_months=[5],[5,11]", "--workers", 1)
    frame = run("sweep", "TA-35", *grid, "--ledger", demo_path, "--format", "csv").frame
    assert frame["rebalance_months"].tolist() == ["[5]", "[5, 11]"]


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """A scheduler and two workers as the docs start them, on loopback."""

    def start(*arguments):
        options = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        process, *streams = launch("dask", *arguments, *options)
        for stream in streams:  # Its log is not read, and must not fill the pipe.
            threading.Thread(target=stream.read, daemon=True).start()
        return process

    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address, started = f"tcp://127.0.0.1:{port}", [start("scheduler", "--port", str(port))]
    try:
        started += [start("worker", address, "--no-nanny", "--nthreads", "1") for _ in range(2)]
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, started[1:]
    finally:
        for each in started:
            each.kill()
            each.join()


def test_a_cluster_gives_the_same_rows_though_a_worker_is_killed(demo, alone, cluster):
    address, workers = cluster

    def kill_one(_, done, total):
        if done == 2:
            workers[0].kill()
            time.sleep(0.1)

    found = demo.sweep("TA-35", GRID, scheduler=address, progress=kill_one)
    assert workers[0].exitcode is not None
    pd.testing.assert_frame_equal(found, alone, check_exact=True)


def test_a_scheduler_that_does_not_answer_is_a_clear_error(demo, monkeypatch):
    monkeypatch.setattr("madad.backtests.research.cluster.WAIT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(NoAnswerError, match="dask scheduler"):
            demo.sweep("TA-35", GRID, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
