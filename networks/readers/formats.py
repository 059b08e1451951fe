"""Recognise a file's format by its content, since names are often wrong or absent."""

import re

from pymc_sbm.networks.errors import InputError, require_choice
from pymc_sbm.networks.readers.matrix_market import BANNER

FORMATS = ("edgelist", "matrix", "mtx", "gml", "graphml", "gexf", "pajek")
# 'table' leaves the choice between an edge list and a matrix to the content.
_ALIASES = {
    **dict.fromkeys(("csv", "tsv", "txt", "xlsx"), "table"),
    **dict.fromkeys(("edges", "gephi", "snap", "konect"), "edgelist"),
    **dict.fromkeys(("net", "paj"), "pajek"),
    "adjacency": "matrix",
    "matrixmarket": "mtx",
}
_XML = re.compile(r"\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?(?:graphml|gexf|html)\b)", re.IGNORECASE)
_PAJEK = re.compile(r"^[ \t]*\*vertices[ \t]+\S", re.IGNORECASE | re.MULTILINE)
_GML = re.compile(r'(?:^|["\d][ \t])[ \t]*+graph\s*+\[', re.IGNORECASE | re.MULTILINE)
_FOREIGN = {
    "JSON": re.compile(r'\s*(?:\{\s*"[^"\n]*"\s*:|\[\s*[\[{])'),
    "Graphviz": re.compile(r"\s*(?:strict\s+)?(?:di)?graph\b[^\n{]{0,80}\s*\{"),
    "UCINET DL": re.compile(r"\s*dl[\s,]+n\s*=", re.IGNORECASE),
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
                "GraphML, GEXF, GML or Pajek."
            )
    return "table"
