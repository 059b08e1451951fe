import bz2
import gzip
import io
import lzma

import openpyxl
import pytest

from pymc_sbm.networks import InputError, Network, read_network, read_pairs

PATH = {("ann", "bob"), ("bob", "cy"), ("cy", "dee")}
ROWS = "ann,bob\nbob,cy\ncy,dee\n"
PLAIN = "source,target\n" + ROWS


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        ROWS,
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r\r\n"),
        *[text.replace(",", mark) for text in (PLAIN, ROWS) for mark in (";", "\t", "|", "  ")],
        PLAIN.replace(",", " , "),
        PLAIN.replace("\n", ",,\n,,,\n"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "FROM,To\n" + ROWS,
        "V1,V2\n" + ROWS,
        "#source,target\n" + ROWS,
        "Friends\n" + PLAIN,
        "Friends, 2020\nExported by:,Jo\n\n" + PLAIN,
        "Who knows whom,\n" + ROWS,
        "Who knows whom\n" + PLAIN.replace(",", " "),
        "Two words\n" + PLAIN.replace(",", " "),
        "Links from one person to another\n" + PLAIN.replace(",", " "),
        '# a "comment, with a quote\n% another\n' + ROWS + "# the end, really\n",
        "ann bob # old friends\nbob cy\ncy dee\n",
        "source,target\nann,bob\nsource,target\nbob,cy\ncy,dee\n",
        '"source" , "target"\n"ann" , "bob"\n"bob" , "cy"\n"cy" , "dee"\n',
        "year,Target,Source\n1,bob,ann\n2,cy,bob\n3,dee,cy\n",
        ",0,1\n0,ann,bob\n1,bob,cy\n2,cy,dee\n",
        '"","who","whom"\n"1","ann","bob"\n"4","bob","cy"\n"7","cy","dee"\n',
        '"from" "to"\n"1" "ann" "bob"\n"2" "bob" "cy"\n"3" "cy" "dee"\n',
        "#,source,target\n1,ann,bob\n2,bob,cy\n3,cy,dee\n",
        "1,ann,bob\n2,bob,cy\n3,cy,dee\n",
        "wer;wen;wie oft\nann;bob;1\nbob;cy;2\ncy;dee;3\n",
        ",,\n,source,target\n,ann,bob\n,bob,cy\n,cy,dee\n",
        "source,target,value\nann,bob,kin\nbob,cy,work\ncy,dee,kin\n",
        "ann bob {}\nbob cy {'weight': 2, 'kind': 'kin'}\ncy dee {}\n",
        'ann bob {"weight": 2}\nbob cy {\'name\': "O\'Neil"}\ncy dee {"at": {"x": 1}}\n',
        'ann,bob,"{""weight"": 2, ""x"": 1}"\nbob,cy,{}\ncy,dee,"{\'a\': 1, \'b\': 2}"\n',
        "ann knows bob\nbob knows cy\ncy knows dee\n",
        "year,winner,loser\n2001,ann,bob\n2002,bob,cy\n2002,cy,dee\n",
        "```csv\n" + PLAIN + "```\n",
    ],
)
def test_one_network_saved_in_many_ways(read, links, text):
    net = read(text)
    assert links(net) == PATH
    assert net.n_nodes == 4


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    net = read("source,target\nJosé,Zoë\n".encode(encoding))
    assert list(net.ids) == ["José", "Zoë"]
    assert any("Windows-1252" in note for note in net.notes) == (encoding == "cp1252")


def test_other_code_pages_must_be_named(read):
    data = "source,target\nИлья,Юлия\n".encode("cp1251")
    with pytest.raises(InputError, match=r"Line 2 .*--encoding"):
        read(data)
    assert list(read(data, "id,age\nИлья,3\n", encoding="cp1251").ids) == ["Илья", "Юлия"]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compression(read, links, pack):
    assert links(read(pack(PLAIN.encode()))) == PATH
    with pytest.raises(InputError, match="download it again"):
        read(pack(PLAIN.encode())[:-9])


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("source,target\n007,7\n7,NA\nnull,1.0\n", ["007", "7", "NA", "null", "1.0"]),
        ("http://a/#x http://b/#y\nhttp://b/#y c\n", ["http://a/#x", "http://b/#y", "c"]),
        ("#metoo,#now\n#now,#then\n", ["#metoo", "#now", "#then"]),
        ("1 2\n2 3\n3 4\n", ["1", "2", "3", "4"]),
        ("0 1\n1 2\n", ["0", "1", "2"]),
        ("#old edges\n1 2\n#2 9\n2 3\n", ["1", "2", "3"]),
        ("v1,v2\nv3,v4\n", ["v1", "v2", "v3", "v4"]),
        ("ID,WA\nWA,OR\nOR,ID\n", ["ID", "WA", "OR"]),
        ("Ann Lee,Bo Ray\nBo Ray,Cy Fox\n", ["Ann Lee", "Bo Ray", "Cy Fox"]),
        ("Lee, A;Ray, B\nRay, B;Fox, C\n", ["Lee, A", "Ray, B", "Fox, C"]),
        ("from,to\nAnn\u00a0Lee,Zoe\u0308\nZoë,Ann Lee\n", ["Ann Lee", "Zoë"]),
        ("from,to\n'=1+1,'-x\n", ["=1+1", "-x"]),
        ("(0, 0) (0, 1)\n(0, 1) (1, 1)\n", ["(0, 0)", "(0, 1)", "(1, 1)"]),
        ("from,to\n(0, 0),(0, 1)\n(0, 1),x\n", ["(0, 0)", "(0, 1)", "x"]),
        ("('a', 1) ('b', (2, 3)) {}\n('b', (2, 3)) 7 {}\n", ["('a', 1)", "('b', (2, 3))", "7"]),
        ("winner,loser\n1,2\n2,3\n", ["1", "2", "3"]),
        ("1 2\t5\n2 3\t1\n3 4\t1\n4 1\t2\n", ["1", "2", "3", "4"]),
    ],
)
def test_ids_are_text(read, text, ids):
    assert list(read(text).ids) == ids


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# note\n\nsource,target\na,b\n\nb,\n", "Line 6 has a blank endpoint"),
        ("a,\nb,c\nc,d\n", "Line 1 has a blank endpoint"),
        ("1 2\n3\n2 3\n", "Line 2 has a blank endpoint"),
        ('from,to,note\na,b,"two\nlines"\n,c,\n', "Line 4 has a blank endpoint"),
        ('from,to\na,"b\nc,d\n', "Line 2 has a quotation mark"),
        ('from,to\na,"b\nc,d"\n', "Line 2 has an id that runs over"),
        ("from,to\na,b\nLee, Ann,b\n", "Line 3 has 3 cells"),
        ("from,to\nLee,Ann,b\nRay,Bo,c\n", "Line 2 has 3 cells"),
        ("1 2\n2 3 4 5\n3 4\n", "Line 2 has 4 cells"),
        ("Kunde,Lieferant\n" + ROWS, "--header or --no-header"),
        ("Edges 2020\n1 2\n2 3\n", "--header or --no-header"),
        ("a b c\nb c d\nc d a\nd a b\ne a c\n", "several neighbours"),
        ("a,b;c\nc,d;a\n", "--separator"),
        ("source,type,weight\na,x,1\nb,x,2\n", "'source' has no partner"),
        ("".join(f"{i} {i % 3} {i % 5 + 4}\n" for i in range(12)), "row numbers or ids"),
        ("12 11\n" + "".join(f"{i} {i + 1}\n" for i in range(11)), "numbers of nodes and edges"),
        ("from,to,weight\na,b,1\nb,c,lots\n", "Line 3 has 'lots'"),
        ("from,to,weight\na,b,-1\n", "negative weight"),
        ('{"nodes": [], "links": []}', "empty"),
        ("[0, 0] [0, 1]\n[0, 1] [1, 1]\n", "parts of ids in brackets"),
        (b"\xd0\xcf\x11\xe0\0\0\0\0", "not a text file"),
        ("from,to\nZoë,".encode() + b"Zo\xeb\n", "--encoding"),
        ("", "empty"),
        ("source,target\n", "empty"),
        ("source,target,weight\n", "empty"),
    ],
)
def test_refusals_name_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_options_settle_ambiguity(read, links):
    assert links(read("Kunde,Lieferant\n" + ROWS, header=True)) == PATH
    assert links(read("x,y\n" + ROWS, header=False)) == PATH | {("x", "y")}
    assert read("x,y\n" + ROWS, "id\nx\ny\nann\nbob\ncy\ndee\n").n_edges == 4
    assert list(read("a,b;c\nc;d\n", separator=";").ids) == ["a,b", "c", "d"]


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.csv: There is no such file"):
        read_network(tmp_path / "nowhere.csv")


@pytest.mark.parametrize(
    "text",
    [
        "from;to;weight\na;b;1,5\nb;c;1.200\n",
        'from,to,weight\na,b,1.5\nb,c,"1,200"\n',
        "a;b;1,5\nb;c;1200\n",
        "a b 1.5\nb c 1.2e3\n",
        'a b {"weight": 1.5}\nb c {"kind": "x", "weight": 1200}\n',
        "a b {'weight': np.float64(1.5)}\nb c {'weight': 1200}\n",
    ],
)
def test_weights(read, links, text):
    assert links(read(text, weights=True)) == {("a", "b"): 1.5, ("b", "c"): 1200}
    assert "weights dropped; weights=True (--weights) keeps them" in read(text).notes


def test_a_comma_before_three_digits_is_ambiguous(read):
    text = "from;to;weight\na;b;1,200\n"
    with pytest.raises(InputError, match="--decimal"):
        read(text, weights=True)
    assert read(text, weights=True, decimal=",").weights[0] == 1.2
    assert read(text, weights=True, decimal=".").weights[0] == 1200
    assert read(text).n_edges == 1


def test_gephi_types_give_direction(read, links):
    text = "Source,Target,Type\na,b,Directed\nb,c,Undirected\n"
    assert links(read(text, directed=True)) == {("a", "b"), ("b", "c"), ("c", "b")}
    assert any("direction dropped" in note for note in read(text).notes)


def test_a_weight_under_an_unusual_name(read):
    text = "from,to,trust\na,b,2\nb,c,0\n"
    assert any("'trust' is 0 or negative" in note for note in read(text).notes)
    assert read(text, weights="trust").n_edges == 1


def test_a_stated_size_is_checked(read):
    net = read("# Nodes: 9 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n")
    assert net.notes == ("the file states 9 nodes, but its edges name 3",)


def test_workbook(read, links):
    book = openpyxl.Workbook()
    sheets = {
        "About": [["Exported on Monday"]],
        "Nodes": [["id", "age"], [1, 30.5], [2.0, 40], ["007", None]],
        "Edges": [["Survey"], [], [None, "Source", "Target"], [None, 1, 2], [None, 2, "007"]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    net = read(buffer.getvalue(), buffer.getvalue())
    assert links(net) == {("1", "2"), ("007", "2")}
    assert net.nodes["age"].dropna().to_dict() == {"1": 30.5, "2": 40}
    with pytest.raises(InputError, match="cannot be opened"):
        read(buffer.getvalue()[:500])
    del book["Nodes"]
    book["Edges"].title = "Data"
    book.save(buffer := io.BytesIO())
    assert links(read(buffer.getvalue())) == links(net)


def test_pairs_keep_order_repeats_and_the_networks_types(write):
    net = Network.from_edges([(1, 2), (2, 3)])
    pairs = read_pairs(write("why,target,source\nx,1,3\ny,2,1\nz,1,3\n"), net)
    assert pairs.to_dict("list") == {"source": [3, 1, 3], "target": [1, 2, 1]}
    assert read_pairs(write("3 1\n"), net).to_numpy().tolist() == [[3, 1]]
    with pytest.raises(InputError, match="'03', first on line 2"):
        read_pairs(write("1,2\n03,1\n"), net)
    with pytest.raises(InputError, match="Several"):
        read_pairs(write("1,2\n"), Network.from_edges([(1, 2), ("1", 2)]))


def test_missing_pairs(read, write):
    for missing in (write("2,1\n1,3\n", "missing"), [(2, 1), ("1", "3")]):
        net = read("1,2\n2,3\n3,4\n", missing=missing)
        assert net.unobserved.tolist() == [[0, 1], [0, 2]]
        assert net.n_edges == 2


def test_a_key_of_networkx_data_as_the_weight(read, links):
    text = "a b {'calls': 3, 'weight': 1}\nb c {'calls': 4}\n"
    assert links(read(text, weights="calls")) == {("a", "b"): 3, ("b", "c"): 4}
    with pytest.raises(InputError, match="No edge's data has 'cost'"):
        read(text, weights="cost")


@pytest.mark.parametrize(
    ("edges", "nodes", "named"),
    [
        ("1e+05,7\n100000,7\n", None, "'1e+05', '100000'"),
        ("1.5E+06,7\n7,8\n", "id\n7\n8\n1500000\n", "'1.5E+06', '1500000'"),
        ("\uff21\uff22,x\nAB,x\n", None, "'AB'"),
        ("1.00,2\n1,2\n", None, "'1.00', '1'"),
        ("1,2\n2,NA\n3,NA\n", None, "'NA' read as a node"),
        ("1.0,2.0\n2.0,nan\n", None, "'nan' read as a node"),
    ],
)
def test_odd_ids_are_noted(read, edges, nodes, named):
    assert any(named in note for note in read("from,to\n" + edges, nodes).notes)


def test_na_among_names_is_no_news(read):
    assert read("from,to\nEU,NA\nNA,AS\n").notes == ()
