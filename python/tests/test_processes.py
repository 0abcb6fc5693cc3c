"""Threads, signals, fork, pickles, workers and the command."""

import concurrent.futures
import multiprocessing
import os
import pickle
import re
import runpy
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from conftest import ROOT, random_edges, ring, run_python

import k2path

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")

ENDLESS_SPARQL = "SELECT (SUM(RAND()) AS ?n) { ?a ?p ?b . ?c ?p ?d . ?e ?p ?f }"


def test_threads_share_a_graph():
    graph = k2path.from_edges(random_edges(3, nodes=300, edges=900))
    queries = [f"?x {path} ?y" for path in ("a+", "(a|b)+", "a/b*", "c/^c")] * 8
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda query: sorted(graph.query(query)), queries))
    assert answers == [sorted(graph.query(query)) for query in queries]


def test_python_runs_while_another_thread_is_in_the_engine(debian):
    graph = ring(2000)
    has_begun = threading.Event()

    def work():
        has_begun.set()
        graph.sparql(ENDLESS_SPARQL, timeout=2)

    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        endless = pool.submit(work)
        has_begun.wait()
        # Waiting gives up the GIL, and it would come back only with the end of the query.
        concurrent.futures.wait([endless], timeout=0.2)
        assert debian.query("git depends+ libc6")
        assert not endless.done()
        assert isinstance(endless.exception(), k2path.QueryTimeoutError)


@posix_only
@pytest.mark.parametrize(
    "endless",
    [
        f"graph.sparql({ENDLESS_SPARQL!r})",
        "graph.paths('0a edge+ 999a', all_shortest=True)",
        "graph.query('?x (edge|^edge)+ ?y').write(os.devnull)",
        "k2path.from_edges(itertools.repeat(('a', 'b')))",
    ],
)
def test_ctrl_c_ends_endless_work_and_the_graph_goes_on(endless):
    code = f"""
        import itertools, os, signal, k2path
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        graph = k2path.from_edges((f"{{i}}{{a}}", f"{{i + 1}}{{b}}") for i in range(20_000) for a in "ab" for b in "ab")
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        try:
            {endless}
        except KeyboardInterrupt:
            print(len(graph.query("0a edge/edge ?y").to_arrow()))
    """
    assert run_python(code) == "2\n"


@posix_only
def test_a_handler_that_does_not_raise_lets_the_work_go_on():
    code = f"""
        import signal, k2path
        graph = k2path.from_edges((i, i + 1) for i in range(2000))
        signal.signal(signal.SIGALRM, lambda *_: print(len(graph.nodes())))
        signal.setitimer(signal.ITIMER_REAL, 0.1)
        try:
            graph.sparql({ENDLESS_SPARQL!r}, timeout=1)
        except TimeoutError:
            print("timed out")
    """
    assert run_python(code) == "2001\ntimed out\n"


@posix_only
def test_a_forked_child_works_with_what_its_parent_had():
    code = """
        import os, k2path
        graph = k2path.from_edges(((i, i // 2) for i in range(1, 40_000)), threads=3)
        for _ in range(5):
            answer = graph.query("?x edge+ ?y")
            count = len(answer.to_arrow())
            batches = answer.batches(1000)
            next(batches)
            if (child := os.fork()) == 0:
                again = graph.query("?x edge+ ?y")
                works = len(next(again.batches())) == len(next(answer.batches())) == count
                works &= len(next(batches)) == 1000
                del graph, answer, again, batches
                os._exit(0 if works else 1)
            print(os.waitpid(child, 0)[1], end="")
    """
    assert run_python(code) == "00000"


@posix_only
def test_a_child_forked_during_a_query_raises():
    code = f"""
        import os, threading, time, k2path
        graph = k2path.from_edges((i, i + 1) for i in range(2000))
        threading.Thread(target=graph.sparql, args=[{ENDLESS_SPARQL!r}], daemon=True).start()
        time.sleep(0.5)
        if (child := os.fork()) == 0:
            try:
                graph.query("0 edge ?y")
            except k2path.ForkError:
                del graph
                os._exit(0)
            os._exit(1)
        print(os.waitpid(child, 0)[1], len(graph.query("0 edge ?y")))
    """
    assert run_python(code) == "0 1\n"


def test_a_graph_pickles_as_its_path(tmp_path, monkeypatch):
    graph = k2path.from_edges(random_edges(5, nodes=2000, edges=5000))
    with pytest.raises(TypeError, match="save"):
        pickle.dumps(graph)
    monkeypatch.chdir(tmp_path)
    graph.save("graph.k2p")
    pickled = pickle.dumps(k2path.open("graph.k2p", threads=1))
    monkeypatch.chdir(ROOT)
    assert len(pickled) < 500
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(k2path.Graph.count, (pickle.loads(pickled), "?x a+ ?y")) == graph.count("?x a+ ?y")
    ring(3).save(tmp_path / "graph.k2p")
    with pytest.raises(k2path.DamagedIndexError, match="no longer"):
        pickle.loads(pickled)


def test_the_dask_example_agrees_with_one_process(tmp_path):
    graph = k2path.from_edges(random_edges(7, nodes=500, edges=1200))
    graph.save(tmp_path / "graph.k2p")
    example = [sys.executable, ROOT / "python/examples/split_with_dask.py", tmp_path / "graph.k2p", "(a|b)+"]
    lines = subprocess.run(
        example, capture_output=True, text=True, timeout=180, check=True
    ).stdout.splitlines()
    expected = graph.query("?x (a|b)+ ?y").to_pandas(categorical=False)["y"].value_counts().to_dict()
    assert {name: int(count) for name, count in map(str.split, lines)} == expected


def test_the_readmes_example(capsys, monkeypatch, tmp_path):
    (example,) = re.findall(
        r"^```python\n(.*?)^```", (ROOT / "README.md").read_text(), re.MULTILINE | re.DOTALL
    )
    (tmp_path / "example.py").write_text(example)
    monkeypatch.chdir(ROOT)
    runpy.run_path(str(tmp_path / "example.py"))
    assert "libgnutls30 -depends-> libgmp10" in capsys.readouterr().out


def command(*arguments):
    program = Path(sys.executable).with_name("k2path")
    return subprocess.run([program, *arguments], capture_output=True, text=True, cwd=ROOT, check=False)


def test_the_command_is_installed():
    assert command("--version").stdout == f"k2path {k2path.__version__}\n"
    for flags in ([], ["--memory-limit", "256M"]):
        done = command("query", "examples/debian-git.tsv", "?p depends+ ?p", *flags)
        assert (done.returncode, sorted(done.stdout.split())) == (0, ["libc6", "libgcc-s1"])
    assert command("query", "absent.tsv", "?x a ?y").returncode == 1
    assert command("query").returncode == 2
