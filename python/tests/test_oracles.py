"""Answers, paths and matrices against networkx and scipy, on seeded random graphs."""

import random

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
from conftest import LABELS, random_edges

import k2path

SEEDS = range(12)


def digraph(edges, labels):
    graph = nx.DiGraph()
    graph.add_nodes_from(node for source, _, target in edges for node in (source, target))
    graph.add_edges_from((source, target) for source, label, target in edges if label in labels)
    return graph


def closure(graph):
    return set(nx.transitive_closure(graph, reflexive=False).edges)


def frame_rows(frame):
    return sorted(frame.itertuples(index=False, name=None))


@pytest.mark.parametrize("seed", SEEDS)
def test_closures_are_those_of_networkx(seed):
    edges = random_edges(seed)
    graph = k2path.from_edges(edges)
    oracle = digraph(edges, "ab")
    pairs = sorted(closure(oracle))
    answer = graph.query("?x (a|b)+ ?y")
    assert len(answer) == graph.count("?x (a|b)+ ?y") == len(pairs)
    assert sorted(answer) == pairs
    assert frame_rows(answer.to_pandas()) == pairs
    assert frame_rows(answer.to_pandas(categorical=False)) == pairs
    assert sorted(answer.to_polars().rows()) == pairs
    assert sorted((row["x"], row["y"]) for row in answer.to_arrow().to_pylist()) == pairs
    assert sorted(row for batch in answer.batches(37) for row in batch) == pairs
    names = graph.nodes()["node"]
    assert sorted((names[i], names[j]) for i, j in zip(*answer.to_scipy().nonzero(), strict=True)) == pairs
    assert sorted(graph.query("?y ^(a|b)+ ?x").to_polars().select("x", "y").rows()) == pairs
    assert sorted(graph.query("?x (a|b)+ ?x")["x"]) == [x for x, y in pairs if x == y]
    for node in list(oracle)[:5]:
        assert set(graph.query(f"{node} (a|b)* ?y")["y"]) == nx.descendants(oracle, node) | {node}
        assert set(graph.query(f"?x (a|b)* {node}").to_pandas()["x"]) == nx.ancestors(oracle, node) | {node}
        for other in list(oracle)[-5:]:
            assert bool(graph.query(f"{node} (a|b)* {other}")) == nx.has_path(oracle, node, other)


@pytest.mark.parametrize("seed", SEEDS)
def test_sources_targets_and_avoided_nodes(seed):
    edges = random_edges(seed)
    graph = k2path.from_edges(edges)
    oracle = digraph(edges, LABELS)
    draw = random.Random(seed)
    sources, targets, avoided = (draw.sample(sorted(oracle), count) for count in (6, 20, 3))
    oracle.remove_nodes_from(avoided)
    expected = {(x, y) for x, y in closure(oracle) if x in sources and y in targets}
    answer = graph.query("?x (a|b|c)+ ?y", sources=sources, targets=iter(targets), avoid=set(avoided))
    assert set(answer) == expected
    limited = graph.query("?x (a|b|c)+ ?y", sources=sources, targets=targets, avoid=avoided, limit=4)
    assert len(limited) == len(limited.to_pandas()) == min(4, len(expected))
    assert set(limited) <= expected


@pytest.mark.parametrize("seed", SEEDS)
def test_shortest_paths_are_those_of_networkx(seed):
    edges = [(source, "a", target) for source, _, target in random_edges(seed, nodes=25)]
    graph = k2path.from_edges(edges)
    oracle = digraph(edges, "a")
    start = edges[0][0]
    lengths = nx.single_source_shortest_path_length(oracle, start)
    assert dict(iter(graph.distances(f"{start} a* ?y"))) == lengths
    assert {path.nodes[-1]: len(path) for path in graph.paths(f"{start} a* ?y")} == lengths
    assert len(graph.paths(f"{start} a* ?y", max_length=2)) == sum(n <= 2 for n in lengths.values())
    expected = sorted(tuple(path) for end in lengths for path in nx.all_shortest_paths(oracle, start, end))
    assert sorted(path.nodes for path in graph.paths(f"{start} a* ?y", all_shortest=True)) == expected
    assert graph.count_paths(f"{start} a* ?y", all_shortest=True) == len(expected)
    assert graph.count_paths(f"{start} a* ?y") == len(lengths)


def test_a_large_answer_is_filled_by_several_threads():
    draw = random.Random(1)
    edges = [(f"n{node}", "up", f"n{draw.randrange(max(node - 400, 0), node)}") for node in range(1, 12_000)]
    oracle = digraph(edges, ["up"])
    pairs = {(node, above) for node in oracle for above in nx.descendants(oracle, node)}
    assert len(pairs) > 300_000
    graph = k2path.from_edges(edges, threads=3)
    for query in ("?x up+ ?y", "?y ^up+ ?x"):
        frame = graph.query(query).to_polars()
        assert len(frame) == len(pairs)
        assert set(frame.select("x", "y").rows()) == pairs


def random_matrix(seed, shape):
    return sp.csr_array(np.random.default_rng(seed).random(shape) < 0.05)


def assert_same(matrix, expected):
    assert matrix.shape == expected.shape
    assert np.array_equal(matrix.to_scipy().toarray(), expected.toarray() != 0)
    assert matrix.nnz == np.count_nonzero(expected.toarray())


@pytest.mark.parametrize("seed", SEEDS)
def test_the_algebra_is_that_of_scipy(seed):
    a, b, c = (
        random_matrix(seed, (30, 70)),
        random_matrix(seed + 100, (30, 70)),
        random_matrix(seed, (70, 70)),
    )
    ours_a, ours_b, ours_c = map(k2path.Matrix.from_scipy, (a, b, c))
    assert_same(ours_a @ ours_c, a @ c)
    assert_same(ours_a | ours_b, a + b)
    assert_same(ours_a & ours_b, a * b)
    assert_same(ours_a - ours_b, a > b)
    assert_same(ours_a ^ ours_b, a != b)
    assert_same(ours_a.T @ ours_b, a.T @ b)
    assert_same(ours_c**3, c @ c @ c)
    reachable = sp.csr_array(np.isfinite(sp.csgraph.shortest_path(c, unweighted=True)))
    assert_same(ours_c.closure(reflexive=True), reachable)
    assert_same(ours_c.closure(), c @ reachable)
    assert sorted(ours_c.closure().row(3).cells()) == [(3, j) for j in sorted((c @ reachable)[[3]].indices)]
    assert [ours_c.closure(reflexive=True)[3, j] for j in range(70)] == list(reachable.toarray()[3])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_graphs_matrices_have_its_names(seed):
    edges = random_edges(seed)
    graph = k2path.from_edges(edges)
    a, b = graph.matrix("a"), graph.matrix("b")
    assert frame_rows(a.to_pandas()) == [(source, target) for source, label, target in edges if label == "a"]
    assert frame_rows((a | b).closure().to_pandas()) == sorted(closure(digraph(edges, "ab")))
    assert a @ b.T == graph.matrix("a/^b") != a
    source, label, target = edges[0]
    assert graph.matrix(label)[source, target]
    assert graph.node_name(graph.node_id(source)) == source


def test_a_loop_may_build_an_expression_of_any_size():
    step = k2path.Matrix.from_cells([(i, i + 1) for i in range(199)], (200, 200))
    reached = step
    for _ in range(200):
        reached = reached | reached @ step
    assert reached == step.closure()
    assert reached.nnz == 199 * 200 // 2


def test_stored_zeros_are_no_cells_and_files_round_trip(tmp_path):
    matrix = k2path.Matrix.from_scipy(sp.coo_array(([0, 2, 1, -1], ([0, 1, 1, 1], [0, 2, 0, 0])), (2, 3)))
    assert list(matrix.cells()) == [(1, 2)]
    matrix.write_matrix_market(tmp_path / "m.mtx")
    assert_same(matrix, scipy.io.mmread(tmp_path / "m.mtx", spmatrix=False))
    assert k2path.Matrix.read_matrix_market(tmp_path / "m.mtx") == matrix


def test_operands_must_fit(debian):
    wide = k2path.Matrix.from_cells([], (2, 3))
    for fault in (lambda: wide @ wide, lambda: wide | wide.T, wide.closure, wide.to_pandas):
        with pytest.raises(k2path.ArgumentError):
            fault()
    one, other = (k2path.from_edges([pair]).matrix("edge") for pair in [("a", "b"), ("c", "d")])
    with pytest.raises(k2path.ArgumentError, match="different graphs"):
        one | other
    with pytest.raises(IndexError):
        wide[2, 0]
    with pytest.raises(KeyError):
        debian.matrix("depends").row("no such package")
