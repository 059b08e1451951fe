"""Recognise a file's format by its content, since names are often wrong or absent."""

import re

from pymc_sbm.networks.columns import is_known_header
from pymc_sbm.networks.errors import InputError, require_choice
from pymc_sbm.networks.readers import node_link, ucinet
from pymc_sbm.networks.readers.matrix_market import BANNER

FORMATS = ("edgelist", "adjlist", "matrix", "mtx", "gml", "graphml", "gexf", "pajek", "json", "dl")
# 'table' leaves the choice between an edge list and a matrix to the content.
_ALIASES = {
    **dict.fromkeys(("csv", "tsv", "txt", "xlsx"), "table"),
    **dict.fromkeys(("edges", "gephi", "snap", "konect"), "edgelist"),
    **dict.fromkeys(("net", "paj"), "pajek"),
    **dict.fromkeys(("nodelink", "d3", "cytoscape", "cyjs"), "json"),
    **dict.fromkeys(("adjacency", "biadjacency", "incidence"), "matrix"),
    "adjacencylist": "adjlist",
    "ucinet": "dl",
    "matrixmarket": "mtx",
}
_XML = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:graphml|gexf|html)\b)", re.IGNORECASE)
_PAJEK = re.compile(r"^[ \t]*\*vertices[ \t]+\S", re.IGNORECASE | re.MULTILINE)
_GML = re.compile(r'(?:^|["\d][ \t])[ \t]*+graph\s*+\[', re.IGNORECASE | re.MULTILINE)
_NETWORKX_HEAD = re.compile(r"#.*\n# GMT .*\n#")
_FOREIGN = {
    "Graphviz": re.compile(r"\s*(?:strict\s+)?(?:di)?graph\b[^\n{]{0,80}\s*\{"),
    "GDF": re.compile(r"\s*nodedef>"),
    "a Git LFS pointer": re.compile(r"version https://git-lfs"),
}


def named_format(name: str) -> str:
    key = re.sub(r"[\W_]", "", str(name).lower())
    if key not in _ALIASES:
        require_choice("format", key, FORMATS)
    return _ALIASES.get(key, key)


def find_format(text: str, file_name: str) -> str:
    start = text[:20_000]
    if _XML.match(start):
        return "graphml"  # one reader serves GEXF too
    if _opens(node_link.START, start):
        return "json"
    if _opens(ucinet.START, start):
        return "dl"
    if BANNER.search(start) or re.search(r"\.mtx(\.\w+)?$", file_name.lower()):
        return "mtx"
    if _PAJEK.search(start):
        return "pajek"
    if _GML.search(start):
        return "gml"
    for name, pattern in _FOREIGN.items():
        if pattern.match(start):
            raise InputError(
                f"This looks like {name}, which cannot be read. Give the network as CSV, "
                "GraphML, GEXF, GML, Pajek or JSON."
            )
    if _NETWORKX_HEAD.match(start) or re.search(r"\.adj(list)?(\.\w+)?$", file_name.lower()):
        return "adjlist"
    return "table"


def _opens(pattern: re.Pattern[str], text: str) -> bool:
    """Whether it matches at the top, or under a title. A table's cell may hold the like."""
    found = pattern.search(text)
    if found is None:
        return False
    above = [line for line in text[: found.start()].split("\n") if line.strip()]
    titles = [line for line in above if not line.startswith(("#", "%", "//", "```"))]
    return len(titles) < 4 and not any(is_known_header(re.split("[,;\t]", t)) for t in titles)
