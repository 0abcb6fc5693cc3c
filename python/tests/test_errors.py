"""Exceptions and warnings."""

import pickle

import pytest
from conftest import ring

import k2path
from k2path import _native


def test_a_syntax_error_shows_its_place(debian):
    with pytest.raises(k2path.QuerySyntaxError) as caught:
        debian.query("?x depends/) ?y")
    assert (caught.value.line, caught.value.column) == (1, 12)
    assert str(caught.value).splitlines()[1:] == ["  ?x depends/) ?y", "             ^"]
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy), copy.column) == (k2path.QuerySyntaxError, str(caught.value), 12)
    with pytest.raises(k2path.QuerySyntaxError, match="line 2"):
        debian.sparql("SELECT *\n{ ?s ?p }")


def test_unknown_names_warn_at_the_callers_line(debian):
    with pytest.warns(k2path.UnknownNameWarning, match="did you mean `depends`") as caught:
        assert not debian.query("git depnds+ ?y")
    assert caught[0].filename == __file__
    with pytest.warns(k2path.UnknownNameWarning, match="sources: .*`gti`"):
        assert debian.query("?x depends ?y", sources=["git", "gti"])
    with pytest.warns(k2path.UnknownNameWarning):
        debian.sparql("SELECT ?y { :gti :depends ?y }")
    with pytest.warns(k2path.QueryWarning, match="nothing in the pattern binds"):
        debian.sparql("SELECT ?z { :git :depends ?y }")


def test_files_that_cannot_be_read(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.tsv") as caught:
        k2path.open(tmp_path / "absent.tsv")
    assert isinstance(caught.value, k2path.Error)
    (tmp_path / "bad.nt").write_text("<x:a> <x:p> <x:b> .\n<x:a> oops\n")
    with pytest.raises(k2path.InputError) as caught:
        k2path.open(tmp_path / "bad.nt")
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "bad.nt"), 2)


def test_an_index_that_is_cut_short_raises(debian, tmp_path):
    index = tmp_path / "git.k2p"
    k2path.from_edges(debian.query("?from depends ?to")).save(index)
    graph = k2path.open(index)
    answer = graph.query("git edge+ ?y")
    index.write_bytes(index.read_bytes()[:100])
    for use in (lambda: graph.query("git edge ?y"), lambda: list(answer), answer.to_arrow, graph.info):
        with pytest.raises(k2path.DamagedIndexError):
            use()
    with pytest.raises(k2path.DamagedIndexError):
        k2path.open(index)


@pytest.mark.parametrize(
    "options",
    [
        {"limit": -1},
        {"timeout": 0},
        {"timeout": float("nan")},
        {"threads": 0},
        {"memory_limit": "lots"},
        {"strategy": "fast"},
        {"lang": "?"},
        {"sources": ["git"]},
    ],
)
def test_bad_keywords(debian, options):
    with pytest.raises(k2path.ArgumentError):
        debian.query("git depends+ ?y", **options)


def test_a_misspelled_keyword(debian):
    with pytest.raises(TypeError, match="'source'"):
        debian.query("?x depends+ ?y", source=["git"])


@pytest.mark.parametrize("timeout", [0.01, 0.2])
def test_a_timeout_names_itself(timeout):
    with pytest.raises(TimeoutError, match=f"after {timeout} s; raise timeout="):
        ring(2000).sparql("SELECT (SUM(RAND()) AS ?n) { ?a ?p ?b . ?c ?p ?d . ?e ?p ?f }", timeout=timeout)
    layers = [(f"{i}{a}", f"{i + 1}{b}") for i in range(80) for a in "ab" for b in "ab"]
    with pytest.raises(k2path.QueryTimeoutError, match=f"after {timeout} s"):
        k2path.from_edges(layers).paths("0a edge+ 80a", all_shortest=True, timeout=timeout)


def test_a_panic_is_an_exception(debian):
    with pytest.raises(k2path.InternalError, match="asked for by a test"):
        _native.panic_for_test()
    assert debian.query("git depends ?y")
