"""What only the whole input decides holds wherever blocks, parts and workers' shares are cut."""

import gzip
import random

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pregelpy as pp
from pregelpy.algorithms import ShortestPaths
from pregelpy.io import text
from tests.reading import content_of, rows_of, written

CYCLE = [(1, 2), (2, 3), (3, 1)]
PATH = "".join(f"{n},{n + 1}\n" for n in range(400))


@pytest.fixture(params=[1, 3])
def read(request, tmp_path, monkeypatch):
    """Reads a text, or a folder of them, in small blocks."""
    monkeypatch.setattr(text, "_BLOCK_BYTES", 512)
    engine = pp.Local(partitions=request.param)

    def read(content, **options):
        if isinstance(content, str):
            return pp.read_graph(written(tmp_path, content), engine=engine, **options)
        (folder := tmp_path / "parts").mkdir(exist_ok=True)
        for name, part in content.items():
            written(folder, part, name)
        return pp.read_graph(folder, engine=engine, **options)

    return read


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("source,target\n1,2.0\n2,3.0\n3,1.0\n", CYCLE),
        ("1.000000000000000000e+00 2.000000000000000000e+00\n", CYCLE[:1]),
        ('"from","to"\n1,1e+05\n100000,1200000\n', [(1, 10**5), (10**5, 1200000)]),
        ("source;target\n1;2,0\n2;3,0\n3;1,0\n", CYCLE),
        ("12345678,1.2345679E7\n", [(12345678, 12345679)]),
        ("9007199254740993,-2.0\n", [(2**53 + 1, -2)]),
        ({"a.csv": "1,2\n", "b.csv": "2,3.0\n3,1.0\n"}, CYCLE),
    ],
)
def test_whole_numbers_that_are_spelt_as_floats_are_integers(read, content, expected):
    assert rows_of(read(content)) == expected


@pytest.mark.parametrize("pair", ["1.1,1.10", "007,7", "1.0,1.00", "2.0,x", "2.0,2.5", "1e3,1000"])
def test_one_late_id_that_is_no_whole_number_keeps_every_spelling(read, pair):
    expected = {"5", "300.0", *map(str, range(401)), *pair.split(",")}
    assert set(read(f"300,300.0\n{PATH}{pair}\n").vertices()) == expected


def test_floats_in_a_file_of_vertices_name_the_same_vertices(read, tmp_path):
    listed = written(tmp_path, "id\n1.0\n9.0\n", "v.csv")
    assert read("1,2\n", vertices=listed).vertices() == [1, 2, 9]


def test_strings_of_a_typed_table_are_never_numbers(read):
    strings = pd.DataFrame({"source": ["1.0"], "target": ["NA"]}).to_parquet()
    assert read({"a.parquet": strings, "b.csv": "1,2.0\n"}).vertices() == ["1", "1.0", "2.0", "NA"]


@pytest.mark.parametrize("rounded", ["1.23457E+11", "9007199254740992.0", "1.2345678901234568e+17"])
def test_a_float_that_may_have_lost_digits_is_named(read, rounded):
    with pytest.warns(pp.PregelWarning, match="lost digits.*--text-ids"):
        assert read(f"1,{rounded}\n").vertices() == ["1", rounded]


def test_text_ids_keeps_every_spelling(read):
    assert rows_of(read("1,1.0\n2,NA\n", text_ids=True)) == [("1", "1.0"), ("2", "NA")]
    assert rows_of(read("1,2\n", text_ids=True)) == [("1", "2")]


@pytest.mark.parametrize("word", ["NA", "NaN", "nan", "NULL", "\\N", "None", "<NA>", "#N/A", ""])
def test_a_missing_value_among_integers_is_named_or_skipped(read, word):
    content = f"{PATH}900,{word}\n{word},901\n"
    with pytest.raises(pp.PregelError, match=r"graph.txt, line 401: .*missing.*--skip-missing"):
        read(f"{PATH}900,{word}\n")
    edges = [(n, n + 1) for n in range(400)]
    expected = ([*range(401), 900, 901], edges, True)
    assert content_of(read(content, skip_missing=True)) == expected


def test_skipping_an_edge_skips_its_weight(read):
    assert rows_of(read("1,NA,5\n2,3.0,6\n", skip_missing=True)) == [(2, 3, 6.0)]


@pytest.mark.parametrize(
    "content",
    [
        '"from","to"\n1,2\n3,NA\n4,NA\n',
        '"from","to"\n"US","NA"\n"DE",NA\n',
        "from,to\nann,1\nbob,NA\n",
        "from\tto\nann\tbob\nbob\t\\N\n",
    ],
)
def test_a_missing_value_is_told_by_what_stands_beside_it(read, content):
    with pytest.raises(pp.PregelError, match=r"line 3: .*missing id.*--text-ids"):
        read(content)


@pytest.mark.parametrize(
    "content", ["US,NA\nNA,DE\n", '"US","NA"\n"NA","DE"\n', "NA,1\nUS,2\n", f"1,NA\n{PATH}US,DE\n"]
)
def test_among_names_na_is_an_id(read, content):
    assert "NA" in read(content).vertices()


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(-9, 2**40), st.integers(-9, 2**40) | st.none()), min_size=1))
def test_a_column_that_once_held_a_nan_gives_the_frames_edges(tmp_path, edges):
    pd.DataFrame(edges, columns=["src", "dst"]).to_csv(path := tmp_path / "g.csv", na_rep="NaN")
    graph = pp.read_graph(path, skip_missing=True, engine=pp.Local(partitions=2))
    assert rows_of(graph) == sorted({edge for edge in edges if None not in edge})
    assert graph.vertices() == sorted({end for edge in edges for end in edge} - {None})


def random_edges(count, highest):
    draw = random.Random(0).randint
    return "".join(f"{draw(1, highest)} {draw(1, highest)}\n" for _ in range(count))


@pytest.mark.parametrize(
    "content",
    [
        "5 3\n1 2\n2 3\n4 5\n",
        "# a comment\n3 2\nann bob\nbob cy\n",
        "4 4 2\n1 2 0.5\n3 4 2\n",
        "900 700\n" + random_edges(700, 900),
        "700 90\n" + random_edges(700, 90),
    ],
    ids=["small", "names", "rows and columns", "large", "edges first"],
)
def test_a_first_row_of_counts_is_named_and_settled_either_way(read, content):
    with pytest.warns(pp.PregelWarning, match="counts.*--skip-rows 1.*--no-header") as caught:
        listed = read(content, multigraph=True).num_edges
    assert len(caught) == 1
    assert read(content, header=False, multigraph=True).num_edges == listed
    assert read(content, header=True, multigraph=True).num_edges == listed - 1


def test_counts_are_noticed_in_a_compressed_file(read):
    with pytest.warns(pp.PregelWarning, match="counts"):
        read({"g.gz": gzip.compress(b"5 3\n1 2\n2 3\n4 5\n")})


@pytest.mark.parametrize(
    "content",
    ["6 3\n1 2\n2 3\n4 5\n", "5 4\n1 2\n2 3\n4 5\n", "900 701\n" + random_edges(700, 900)],
)
def test_a_first_row_that_is_nearly_the_counts_is_an_edge(read, content):
    assert read(content, multigraph=True).num_edges == content.count("\n")


NEO4J = {
    "nodes_header.csv": ":ID,score:double\n",
    "nodes_0.csv": "0,0.5\n1,0.7\n2,0.1\n",
    "relationships_R_header.csv": ":START_ID,:END_ID,weight:double\n",
    "relationships_R_0.csv": "0,1,2.5\n1,2,1.5\n",
}


def test_a_neo4j_folder_gives_its_nodes_and_relationships(read):
    edges = [(0, 1, 2.5), (1, 2, 1.5)]
    assert content_of(read(NEO4J)) == ([0, 1, 2], edges, True)
    more = {"nodes_1.csv": "7,0.2\n", "graph_info.csv": "a,b\n1,2\n", "node-schema.csv": "a,b\n"}
    assert content_of(read(NEO4J | more)) == ([0, 1, 2, 7], edges, True)
    with pytest.raises(pp.PregelError, match=r"other\.csv has no header file"):
        read(NEO4J | {"other.csv": "8,9\n"})


def test_id_spaces_that_share_an_id_stay_apart(read):
    header = ":START_ID(User),:END_ID(Film),:TYPE\n"
    expected = [("User:1", "Film:1"), ("User:1", "Film:2"), ("User:2", "Film:1")]
    assert rows_of(read(f"{header}1,1,SAW\n1,2,SAW\n2,1,SAW\n")) == expected
    assert rows_of(read(f"{header}1,3,SAW\n2,4,SAW\n")) == [(1, 3), (2, 4)]
    apart = "".join(f"{n},{n + 500},SAW\n" for n in range(300))
    assert read(f"{header}{apart}900,0,SAW\n").num_vertices == 602


def test_id_spaces_hold_across_the_files_of_a_folder(read, tmp_path):
    folder = {
        "films_header.csv": "title;filmId:ID(Film)\n",
        "films.csv": "Up;1\nIt;2\n",
        "knows_header.csv": ":END_ID(User);:START_ID(User)\n",
        "knows.csv": "1;3\n",
    }
    vertices = ["Film:1", "Film:2", "User:1", "User:3"]
    assert content_of(read(folder)) == (vertices, [("User:3", "User:1")], True)
    with pytest.raises(pp.PregelError, match=r"v\.txt names no id space"):
        read(folder, vertices=written(tmp_path, "1\n", "v.txt"))


@pytest.mark.parametrize(
    "folder",
    [
        {"nodes.csv": "1,20\n2,30\n", "edges.csv": "1,2\n"},
        {"nodes.csv": "id,name\n1,ann\n", "edges.csv": "source,target\n1,2\n"},
        {"a.csv": "id,name\n1,ann\n2,bob\n", "b.csv": "source,target\n1,2\n"},
        {"a.csv": "0,0.5\n1,0.7\n2,0.1\n", "b.csv": "0,1,2.5\n1,2,1.5\n"},
        {"a.csv": "0,0.5\n1,0.7\n2,0.1\n", "b.csv": "0,1\n1,2\n"},
        {"a.csv": "dst,src\n1,2\n", "b.csv": "3,4\n"},
        {"a.csv": "src,dst,weight\n1,2,3\n", "b.csv": "src,dst\n3,4\n"},
    ],
)
def test_parts_of_different_shape_are_never_mixed(read, folder):
    with pytest.raises(pp.PregelError, match=r"csv and .*csv .*not parts of one table.*--vertices"):
        read(folder)


@pytest.mark.parametrize(
    ("folder", "options"),
    [
        ({"a.csv": "src,dst\n1,2\n", "b.csv": "2,3\n3,1\n", "c.csv": ""}, {}),
        ({"a.csv": "src,dst\n1,2\n", "b.tsv": "to\tfrom\tday\n3\t2\t5\n1\t3\t6\n"}, {}),
        ({"node1.txt": "1 2\n", "node2.txt": "2 3\n3 1\n"}, {}),
        (
            {"a.csv": "1,2,7\n", "b.csv": "2,3\n3,1\n"},
            {"source_column": 1, "target_column": 2, "weight_column": False},
        ),
    ],
)
def test_parts_that_agree_in_what_is_read_are_one_table(read, folder, options):
    assert rows_of(read(folder, **options)) == CYCLE


def test_typed_parts_are_checked_as_text_is(read):
    edges = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, None]}).to_parquet()
    expected = ([1, 2, 3], CYCLE[:2], True)
    assert content_of(read({"a.parquet": edges}, skip_missing=True)) == expected
    ages = pd.DataFrame({"id": [1, 2], "age": [20, 30]}).to_parquet()
    with pytest.raises(pp.PregelError, match="different columns"):
        read({"b.parquet": ages}, skip_missing=True)


def test_writing_strings_that_would_be_read_as_one_number_says_how_to_read_them(read, tmp_path):
    with pytest.warns(pp.PregelWarning, match="--text-ids"):
        read("1,1.0\n", text_ids=True).write(tmp_path / "out.csv")
    assert rows_of(pp.read_graph(tmp_path / "out.csv", text_ids=True)) == [("1", "1.0")]


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ('from,to\n"1","1.0"\n"1.0","2"\n', [("1", "1.0"), ("1.0", "2")]),
        ('"from","to"\n"1.0","2.0"\n"2.0","3.0"\n', [("1.0", "2.0"), ("2.0", "3.0")]),
        ('"from","to"\n"1","2.0"\n"2","3.0"\n', [(1, 2), (2, 3)]),
        ("from,to\n1.0,2.0\n2.0,3.0\n", [(1, 2), (2, 3)]),
    ],
)
def test_versions_stay_text_and_floats_do_not(read, content, edges):
    assert rows_of(read(content)) == edges


def test_two_spellings_in_one_column_are_named(read):
    with pytest.warns(pp.PregelWarning, match=r"both 1 and 1\.0.*text_ids"):
        assert read("from,to\n1,2\n1.0,3\n").vertices() == ["1", "1.0", "2", "3"]
    assert read("from,to\n1,a\n1.0,b\n").vertices() == ["1", "1.0", "a", "b"]


@pytest.mark.parametrize("word", [".", "?", "-"])
def test_punctuation_among_integers_is_a_missing_id(read, word):
    with pytest.raises(pp.PregelError, match=r"line 3.*missing id"):
        read(f"from,to\n1,2\n3,{word}\n4,{word}\n")


def test_an_edge_that_is_skipped_needs_no_weight(read):
    graph = read("from,to,weight\n1,2,0.5\n3,NA,NA\n", skip_missing=True)
    assert content_of(graph) == ([1, 2, 3], [(1, 2, 0.5)], True)


def test_lists_of_neighbours_have_the_same_ids(read):
    assert rows_of(read("1 2.0\n2 3.0\n3 1.0\n", format="adjacency")) == CYCLE
    with pytest.raises(pp.PregelError, match=r"line 2.*'NA' stands for a missing id"):
        read("1 2 3\n2 3 NA\n3 NA\n", format="adjacency")


def test_a_column_without_an_id_space_has_one_of_its_own(read):
    assert rows_of(read(":START_ID(User),:END_ID\n1,1\n")) == [("User:1", "global:1")]


@pytest.mark.parametrize(
    "parts",
    [
        {"a.csv": "gene1,gene2\na,b\n", "b.csv": "protein1,protein2\nb,c\n"},
        {"node_to_node.csv": "src,dst\na,b\n", "user_links.csv": "src,dst\nb,c\n"},
    ],
)
def test_parts_that_all_hold_edges_are_read(read, parts):
    assert rows_of(read(parts)) == [("a", "b"), ("b", "c")]


def test_a_column_of_lengths_is_not_ignored_without_a_word(read):
    roads = "u,v,lanes,travel_time\n1,2,2,7.5\n2,3,1,1\n"
    with pytest.warns(pp.PregelWarning, match="'travel_time'.*weight_column"):
        pp.run(ShortestPaths(1), read(roads), compile=False)
    for chosen, far in (("travel_time", 8.5), (False, 2)):
        graph = read(roads, weight_column=chosen)
        assert pp.run(ShortestPaths(1), graph, compile=False).to_dict()[3] == far
