"""Rows by node, and the thinning that keeps every tree near-linear, against reading all rows."""

import numpy as np
import pytest
from scipy.cluster import hierarchy

from hcpval._common.runtime.monitor import Monitor
from hcpval._valleys.forks import Forks, Pair, scan_forks, screened_valley, valley_between
from hcpval._valleys.layout import Layout, lay_out
from tests.support.cases import blobs
from tests.support.made import chain_of


def over(n, children, groups=None):
    return lay_out(np.asarray(children)[:, :2].astype(int), groups, np.arange(n))


def test_rows_follow_the_tree():
    Z = hierarchy.linkage(blobs(400, 2, 4)[0], "average")
    layout, nodes = over(400, Z), hierarchy.to_tree(Z, rd=True)[1]
    for node in range(400, 799):
        assert sorted(layout.rows(layout.spans(node))) == sorted(nodes[node].pre_order())
        others = layout.rows(Pair.at(layout, node, 798).neighbours())
        assert sorted(others) == sorted(set(range(400)) - set(nodes[node].pre_order()))


def test_the_forks_above_chosen_ones_are_their_ancestors():
    rng = np.random.default_rng(0)
    Z = hierarchy.linkage(rng.normal(size=(60, 2)), "average")
    layout = lay_out(Z[:, :2].astype(int), None, rng.permutation(60))
    nodes = np.arange(118, 59, -1)
    leaves = [set(hierarchy.to_tree(Z, rd=True)[1][it].pre_order()) for it in nodes]
    for chosen in rng.random((20, 59)) < 0.05:
        expected = [any(leaves[j] < it for j in np.flatnonzero(chosen)) for it in leaves]
        assert Forks(nodes, *[None] * 4).above(chosen, layout).tolist() == expected


def test_groups_as_leaves_leave_out_rows_in_none():
    groups = np.arange(40) % 4 - 1
    layout = over(40, [[0, 2], [1, 3]], groups)
    assert set(groups[layout.rows(layout.spans(3))]) == {0, 2}
    assert set(groups[layout.rows(layout.ungrouped())]) == {-1}
    assert [layout.size(it) for it in range(5)] == [10, 10, 10, 20, 30]
    thinned = layout.rows(np.array([[0, 10], [20, 30]]), 0.4)
    assert np.bincount(groups[thinned]).tolist() == [4, 4]


@pytest.mark.parametrize(("size", "distance"), [(4, 0), (50, 0), (50, 4), (50, 12), (8, 400)])
def test_a_first_look_at_a_lopsided_fork_gives_the_full_tests_verdict(size, distance):
    X = blobs(20_000 + size, 5, 0)[0]
    X[-size:] = X[-size:] * (1 if distance else 0.05) + np.eye(5)[0] * (distance or 1.5)
    pair = Pair.at(over(len(X), [[0, 1]], (np.arange(len(X)) >= 20_000).astype(int)), 2, 2)
    quick, full = screened_valley([X], pair), valley_between([X], pair)
    assert (quick.pvalue < 1e-3) == (full.pvalue < 1e-3) == (distance > 10)


def test_neighbours_are_read_for_any_valley_that_could_count():
    X = np.sort(np.random.default_rng(0).random((60_000, 1)), axis=0)
    groups = np.full(60_000, -1)
    groups[30_000:30_060], groups[30_120:30_180] = 0, 1
    assert screened_valley([X], Pair.at(over(60_000, [[0, 1]], groups), 2, 2)).pvalue > 0.05


@pytest.mark.parametrize("is_filled", [True, False])
def test_the_nearest_neighbours_give_the_verdict_of_all(is_filled, monkeypatch):
    X = np.sort(np.random.default_rng(0).random((60_000, 1)), axis=0)
    X[30_060:30_120] += 0 if is_filled else 5
    groups = np.repeat([0, 1, 2, 3, 4], [30_000, 60, 60, 60, 29_820])
    pair = Pair.at(over(60_000, [[1, 3], [5, 2], [0, 6], [7, 4]], groups), 5, 8)
    full = valley_between([X], pair)
    if is_filled:  # then the whole pool must not be read
        monkeypatch.delattr("hcpval._valleys.forks.valley_between")
    assert (screened_valley([X], pair).pvalue > 0.01) == (full.pvalue > 0.01) == is_filled


@pytest.mark.parametrize("size", [3, 30])
@pytest.mark.parametrize("distance", [0, 8])
def test_the_rows_read_in_a_chain_grow_in_proportion(size, distance, monkeypatch):
    counts, rows = [], Layout.rows

    def counting(*arguments):
        counts[-1] += len(found := rows(*arguments))
        return found

    monkeypatch.setattr(Layout, "rows", counting)
    for n in (3000, 12_000):
        counts.append(0)
        scan_forks([blobs(n, 10, distance)[0]], over(n, chain_of(n, size)), size, Monitor())
    assert counts[1] < 5 * counts[0]
