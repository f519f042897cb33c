"""Separators, comments and headers of tables whose names could be taken for any of those."""

import networkx as nx
import pytest

from pauli_agp.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def edges(read, ending, content):
    problem = read(f"a.{ending}", content, objective="maxcut")
    terms = (term for term in problem.cost.to_sparse_list() if term[1])
    return {(*(problem.variables[q] for q in qubits), 2 * w.real) for _, qubits, w in terms}


@pytest.mark.parametrize("ending", ["csv", "edgelist", "txt"])
@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "Plant 1,Shop 2,5\nPlant 3,Shop 4,2",
            {("Plant 1", "Shop 2", 5), ("Plant 3", "Shop 4", 2)},
        ),
        ("Site 1,Site 2\nSite 2,Site 3", {("Site 1", "Site 2", 1), ("Site 2", "Site 3", 1)}),
        ("a b 0,5\nb c 1,5", {("a", "b", 0.5), ("b", "c", 1.5)}),
        ("Smith, J;Doe\nBrown, K;Roe", {("Smith, J", "Doe", 1), ("Brown, K", "Roe", 1)}),
        ("a,1 b,2\nb,2 c,3", {("a,1", "b,2", 1), ("b,2", "c,3", 1)}),
        ("a,b;\nb;,c", {("a", "b;", 1), ("b;", "c", 1)}),
        ('"from" "to" "weight"\n"1" "a b" "c" 5\n"2" "c" "d" 2', {("a b", "c", 5), ("c", "d", 2)}),
        ("a\t\tb\t5\nlong name\tc\t2", {("a", "b", 5), ("long name", "c", 2)}),
        ("# u v w\n0 1 5 # one\n#1 2 7\n1 2 2 // two", {(0, 1, 5), (1, 2, 2)}),
        ("u,v,weight # km\na,b #1,5 # x, y\nc,d,2", {("a", "b #1", 5), ("c", "d", 2)}),
        ("# my graph\n#a #b 5\n#b c 2", {("#a", "#b", 5), ("#b", "c", 2)}),
        ('a,b,2\n"% share",c,5', {("a", "b", 2), ("% share", "c", 5)}),
        ("source,target,weight\na,x,5\nb,y,2", {("a", "x", 5), ("b", "y", 2)}),
        ("source,target\n01,1\n1,2", {("01", 1, 1), (1, 2, 1)}),
        ("#USA,{a},5\nb,#USA,1", {("#USA", "{a}", 5), ("#USA", "b", 1)}),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_names_read_back_whole(read, ending, content, expected):
    assert edges(read, ending, content) == expected


def test_a_quoted_name_may_span_lines(read):
    assert edges(read, "csv", '"a\nb",c,5\nc,d,2') == {("a\nb", "c", 5), ("c", "d", 2)}
    with pytest.raises(InputError, match="line 4"):
        edges(read, "csv", 'source,target,weight\n"a\nb",c,5\nc,d,x')


@pytest.mark.parametrize(
    "vertices", [[(-1, 0), (0, -1.5), (2, 2)], [("a b", 1), ((0, 1), 2), ("c", ("d", -3))]]
)
@pytest.mark.parametrize("delimiter", " ,\t")
def test_tuples_are_names(read, vertices, delimiter):
    content = "\n".join(nx.generate_edgelist(nx.path_graph(vertices), delimiter))
    problem = read("a.edgelist", content, objective="maxcut")
    assert problem.objective(dict(zip(vertices, [0, 1, 0], strict=True))) == 2


def test_two_separators_are_settled_by_the_ending_or_the_user(read):
    content, commas = (
        "Plant 1,Shop 2\nMill 3,Yard 4",
        {("Plant 1", "Shop 2", 1), ("Mill 3", "Yard 4", 1)},
    )
    for ending in ("edgelist", "txt"):
        with pytest.raises(InputError, match="'sep=,' or 'sep=space'"):
            edges(read, ending, content)
    assert edges(read, "csv", content) == edges(read, "edgelist", f"sep=,\n{content}") == commas
    assert ("Plant", "1,Shop", 2) in edges(read, "edgelist", f"sep=space\n{content}")
    assert edges(read, "tsv", "a;b\tc\nd;e\tf") == {("a;b", "c", 1), ("d;e", "f", 1)}


@pytest.mark.parametrize(
    ("ending", "content", "message", "count"),
    [
        ("csv", "source,target,weight\n#a,c,7\na,b,5", "line 2: .* for a comment", 1),
        ("csv", "source,target,weight\n#z,c,7\na,b,5", "line 2: .* for a row", 2),
        ("edgelist", "#z c 7\na b 5", "line 1: .* for a comment", 1),
        ("csv", "a,b # first\nb,c\nc,d", "line 1: .* for a comment", 3),
        ("csv", "0,1,2\na,b,5\nb,c,3\nc,d,1", "line 1: .* names of two ends", 3),
        ("csv", "Site 1,Site 2\nSite 3,Site 4\nSite 4,Site 5", "line 1: .* for an edge", 3),
        ("csv", "a,New York\nNew\xa0York,b\na,b", "line 2: .* two vertices", 3),
    ],
)
def test_a_doubt_gets_a_warning(read, ending, content, message, count):
    with pytest.warns(UserWarning, match=message):
        assert len(edges(read, ending, content)) == count


@pytest.mark.parametrize(
    ("ending", "content", "message"),
    [
        ("csv", "source,target,weight\nSite 1,Site 2,5\nSite 2,Site 3", "line 3: Expected 3"),
        ("csv", "Site 1,Site 2,5\nSite 2,Site 3\nSite 3,Site 4,1", "line 2: Expected 3"),
        ("edgelist", "New York Rome 5\nRome Oslo 2", "line 1: .* name holds the separator"),
    ],
)
def test_a_broken_row_does_not_change_the_separator(read, ending, content, message):
    with pytest.raises(InputError, match=message):
        edges(read, ending, content)
