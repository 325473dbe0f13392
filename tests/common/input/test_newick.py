"""The Newick and NEXUS parsers, on known texts and against other readers on generated trees."""

import io

import dendropy
import numpy as np
import pytest
import skbio
from Bio import Phylo
from numpy.testing import assert_array_equal

import hcpval
from hcpval._common.input.newick import read_newick

BEAST = "((A:[&rate=1.1]0.5,B:[&rate=0.9]0.7):[&rate=1]1.5,C:[&rate=1]2.0);"
APE = "((Cote_d'Ivoire:1,Peru:1):2,(People's_Rep:1,Chad:1):2);"
NEXUS_OF_BEAST = """#NEXUS
[It's a comment; (with [another] inside)]
Begin taxa; Dimensions ntax=3; Taxlabels 'A; (1)' B C; End;
Begin trees;
    Translate 1 'A; (1)', 2 B, 3 C ;
tree STATE_0 [&lnP=-1.5] = [&R] ((1[&hpd={0.1,0.2}]:0.5,2:0.7)[&posterior=1.0]:1.5,3:2.0);
End;
"""
NEXUS_OF_APE = """#NEXUS
[R-package APE, Fri Jan  1 12:00:00 2027]

BEGIN TAXA;
\tDIMENSIONS NTAX = 2;
\tTAXLABELS
\t\tCote d'Ivoire
\t\tPeru
\t;
END;
BEGIN TREES;
\tTRANSLATE
\t\t1\tCote d'Ivoire,
\t\t2\tPeru
\t;
\tTREE * UNTITLED = [&R] (2:1,1:1);
END;
"""
NEXUS_OF_BEAST_2 = """#NEXUS
Begin taxa; Dimensions ntax=2; Taxlabels "H. sapiens (EU, 1)" Pan; End;
Begin trees; Translate 1 "H. sapiens (EU, 1)", 2 Pan; tree STATE_0 = (1:1,2:1):0.0; End;
"""
NEXUS_OF_MRBAYES = """#NEXUS
[ID: 123]
begin trees;
   [Note: This tree contains information on the topology and the support of each clade.]
   tree con_50_majrule = (a:2,b:2,(c:1,d:1)0.98:1);
   tree con_50_majrule = (a:2,b:2,(c:1,d:1):1);
end;
"""
NEXUS_OF_MESQUITE = """#NEXUS
BEGIN TAXA; TITLE 'the hosts'; DIMENSIONS NTAX=2; TAXLABELS cat dog; END;
BEGIN TAXA; TITLE Lice; DIMENSIONS NTAX=2; TAXLABELS x y; END;
BEGIN CHARACTERS; LINK TAXA = Lice; DIMENSIONS NCHAR=2; MATRIX x A{CG} y AT; END;
BEGIN TREES; Title 'Trees'; LINK Taxa = 'the hosts' Characters = c; TREE 'a tree' = (2,1); END;
"""
TAXA = "#nexus begin taxa; dimensions ntax=2; taxlabels {}; end; begin trees; tree t=({});"


@pytest.mark.parametrize(
    ("text", "names", "heights"),
    [
        (BEAST, ["A", "B", "C"], [0.7, 2.2]),
        (APE, ["Cote_d'Ivoire", "Peru", "People's_Rep", "Chad"], [1, 1, 3]),
        ("(a[c]d,b);", ["ad", "b"], [1]),
        ("(a,b),c;", ["a", "b", "c"], [1, 2]),
        ("(a:1.,b:2.);", ["a", "b"], [2]),
        ("(a:\t.5,b:\n+2E-1\n)\n;\n", ["a", "b"], [0.5]),
        ("[x](a[outer [inner, it's] (rest]:1,b:3)[y];[z]", ["a", "b"], [3]),
        ("('a''s [x]':1,'back\\':1,'''':1);", ["a's [x]", "back\\", "'"], [1, 1]),
        (NEXUS_OF_BEAST, ["A; (1)", "B", "C"], [0.7, 2.2]),
        (NEXUS_OF_APE, ["Peru", "Cote d'Ivoire"], [1]),
        (NEXUS_OF_APE.replace("\n", "\r\n"), ["Peru", "Cote d'Ivoire"], [1]),
        ("[a comment]\n" + NEXUS_OF_BEAST, ["A; (1)", "B", "C"], [0.7, 2.2]),
        (NEXUS_OF_BEAST_2, ["H. sapiens (EU, 1)", "Pan"], [1]),
        ('("a b":1,5":1);', ["a b", '5"'], [1]),
        (NEXUS_OF_MRBAYES, ["a", "b", "c", "d"], [1, 2, 2]),
        (NEXUS_OF_MESQUITE, ["dog", "cat"], [1]),
        (TAXA.format("x y", "2,1"), ["y", "x"], [1]),
        (TAXA.format("2 1", "2,1"), ["2", "1"], [1]),
        (TAXA.format("a A", "A,a"), ["A", "a"], [1]),
        (TAXA.format("a=1 b_{2}", "1,2"), ["a=1", "b_{2}"], [1]),
    ],
)
def test_texts_of_other_programs(text, names, heights):
    found = hcpval.from_newick(text)
    assert (found.names, found.linkage[:, 2].tolist()) == (names, heights)


def generate(rng, is_hard):
    """Return random Newick text. If ``is_hard``, it has features that only DendroPy reads."""
    fillers = ["", "", " ", "\t", "\n", "[&a={1,2},b='x'] ", "[(a [b]; c] "] if is_hard else [""]
    spellings = ["t{}", "'t {}'", "'(t,{}):;'", "'t''{}'", "é-{}.x", "'[{}]_'"]
    spellings += ["d'{}"] if is_hard else []
    formats = ["{:.3f}", "{:.2e}", "{:.0f}." if is_hard else "{:.0f}"]

    def join(*tokens):
        return "".join(token + rng.choice(fillers) for token in tokens)

    def with_length(subtree):
        length = rng.choice(formats).format(rng.exponential(3))
        return join(subtree, ":", length) if rng.random() < 0.9 else subtree

    parts = [rng.choice(spellings).format(i) for i in range(rng.integers(2, 15))]
    while len(parts) > 1:
        rng.shuffle(parts)
        count = rng.choice([1, 2, 2, 2, 3, 5])
        inside = join(",").join(map(with_length, parts[:count]))
        parts[:count] = [join("(", inside, ")") + rng.choice(["", "95", "'an inner, name'"])]
    return parts[0] + ";"


def by_us(text):
    tree = read_newick(text)
    counts = np.bincount(tree.parents[1:], minlength=len(tree.parents))
    lengths = [None if np.isnan(it) else it for it in tree.lengths]
    return list(zip(counts, lengths, tree.names, strict=True))


def by_dendropy(text):
    tree = dendropy.Tree.get(data=text, schema="newick", preserve_underscores=True)
    return [
        (len(it.child_nodes()), it.edge_length, it.taxon and it.taxon.label)
        for it in tree.preorder_node_iter()
    ]


def by_biopython(text):
    tree = Phylo.read(io.StringIO(text), "newick")
    return [(len(it.clades), it.branch_length, it.name) for it in tree.find_clades()]


def by_scikit_bio(text):
    tree = skbio.TreeNode.read([text], convert_underscores=False)
    return [(len(it.children), it.length, it.name) for it in tree.preorder()]


@pytest.mark.parametrize(
    ("reader", "is_hard"), [(by_dendropy, True), (by_biopython, False), (by_scikit_bio, False)]
)
def test_other_readers_agree_on_generated_trees(reader, is_hard):
    """Each reader gives every node's number of children, length and name, in preorder."""
    rng = np.random.default_rng(0)
    for _ in range(150):
        text = generate(rng, is_hard)
        ours, theirs = (
            [(count, length, None if count else name) for count, length, name in read(text)]
            for read in (by_us, reader)
        )
        assert ours == theirs, text


@pytest.mark.parametrize("translate", [False, True])
def test_nexus_from_dendropy_gives_the_same_tree(translate):
    rng = np.random.default_rng(1)
    for _ in range(30):
        text = "[&R]" + generate(rng, False)
        tree = dendropy.Tree.get(data=text, schema="newick")
        nexus = tree.as_string("nexus", translate_tree_taxa=translate, preserve_spaces=True)
        found, expected = hcpval.from_newick(nexus), hcpval.from_newick(text)
        assert found.names == expected.names
        assert_array_equal(found.linkage, expected.linkage)


def test_damaged_text_gives_a_tree_or_a_value_error():
    rng, outcomes = np.random.default_rng(2), set()
    for _ in range(800):
        text = str(rng.choice([generate(rng, True), NEXUS_OF_BEAST, NEXUS_OF_MESQUITE]))
        at = rng.integers(len(text))
        text = text[:at] + rng.choice([*"(),:;'[] ", ""]) + text[at + rng.choice([0, 1, 999]) :]
        try:
            linkage, names = hcpval.from_newick(text)
        except ValueError as error:
            outcomes.add(type(error))
        else:
            outcomes.add(bool(linkage[-1, 3] == len(set(names))))
    assert outcomes == {ValueError, True}
