import json
import os
import signal
import subprocess
import sys
import threading
import time

import joblib
import pytest
from distributed import Client, LocalCluster

import uci_causal as uc
from uci_causal.cli.main import main
from uci_causal.execution.workers import Workers


def loopback_cluster(n_workers):
    return LocalCluster(
        n_workers=n_workers, threads_per_worker=1, host="127.0.0.1", scheduler_port=0, dashboard_address=None
    )


@pytest.fixture(scope="module")
def client():
    with loopback_cluster(2) as cluster, Client(cluster, set_as_default=True) as client:
        yield client


@pytest.mark.parametrize("n_jobs", [1, 2, 7])
def test_any_number_of_threads_gives_the_same_result(child, learned, n_jobs):
    assert uc.pc(child.data.head(600), n_jobs=n_jobs) == learned


def test_all_cores_unless_the_caller_or_joblibs_configuration_says_otherwise():
    assert Workers(None, None).count == Workers(None, -1).count == joblib.cpu_count()
    with joblib.parallel_config(n_jobs=5):
        assert (Workers(None, None).count, Workers(None, 3).count) == (5, 3)


def test_joblibs_processes_give_the_same_result(child, learned):
    with joblib.parallel_config(backend="loky", n_jobs=2):
        assert uc.pc(child.data.head(600)) == learned


def test_a_cluster_gives_the_local_result(client, child, learned):
    with joblib.parallel_config(backend="dask"):
        assert uc.pc(child.data.head(600)) == learned
        remote = uc.bootstrap(child.data.head(200), n_resamples=4)
    assert remote == uc.bootstrap(child.data.head(200), n_resamples=4)


def test_tasks_run_on_the_workers_and_the_data_reaches_each_once(client):
    class Counted:
        def __reduce__(self):
            return os.urandom, (8,)  # another value each time it is unpacked

    def where_and_what(shared, _task):
        time.sleep(0.01)
        return os.getpid(), shared

    with joblib.parallel_config(backend="dask"), Workers(Counted(), None) as workers:
        seen = {pair for _ in range(3) for pair in workers.map(where_and_what, range(20))}
    assert len(seen) == len({pid for pid, _ in seen}) == 2
    assert {pid for pid, _ in seen} == set(client.run(os.getpid).values())


def test_the_result_survives_a_killed_worker(client, child, learned):
    victim = min(client.run(os.getpid).values())

    def kill_one(message):
        if message.startswith("Conditioning on 1"):
            os.kill(victim, signal.SIGKILL)

    def search():
        with joblib.parallel_config(backend="dask"):
            results.append(uc.pc(child.data.head(600), progress=kill_one))

    results, thread = [], threading.Thread(target=search, daemon=True)
    thread.start()
    thread.join(timeout=120)
    assert results == [learned]
    client.wait_for_workers(2, timeout=120)
    assert victim not in client.run(os.getpid).values()


def test_a_cluster_of_one_thread_gives_the_local_result(child, learned):
    with loopback_cluster(1) as cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        assert uc.pc(child.data.head(600)) == learned


def test_the_command_takes_a_scheduler(client, capsys):
    arguments = ["learn", "--example", "berkeley", "--bootstrap", "3", "--json"]
    assert main([*arguments, "--scheduler", client.scheduler.address]) == 0
    remote = json.loads(capsys.readouterr().out)
    main(arguments)
    assert remote == json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    "call",
    [
        "uc.pc(data, shortcuts=False, n_permutations=10**9)",
        "uc.ci_test(data, 'Age', 'CO2', n_permutations=10**9)",
    ],
)
def test_ctrl_c_ends_a_run_that_would_take_hours(call):
    script = (
        "import uci_causal as uc, threading, signal; data = uc.load_example('child').data; uc.pc(data)\n"
        "uc.ci_test(data, 'Age', 'CO2'); signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"import os; threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start(); {call}"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert "KeyboardInterrupt" in run.stderr
