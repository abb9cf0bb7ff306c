"""libxml2 as a peer, through lxml."""

import sys
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from lxml import etree
from protocol import serve

tree = etree.parse(sys.argv[1], etree.XMLParser(huge_tree=True))
namespaces = {prefix: uri for prefix, uri in tree.getroot().nsmap.items() if prefix}


@cache
def ranks() -> tuple[dict[Any, int], dict[Any, int]]:
    """The pre rank of each element, comment and instruction, and that of the text after it."""
    own, tails, rank = {}, {}, 1
    for event, node in etree.iterwalk(tree, events=("start", "end", "comment", "pi")):
        if event != "end":
            own[node] = rank
            rank += 1 + (len(node.attrib) + bool(node.text) if event == "start" else 0)
        if event != "start" and node.tail:
            tails[node] = rank
            rank += 1
    return own, tails


def rank_of(node: Any) -> int:
    own, tails = ranks()
    if not isinstance(node, str):
        return own[node]
    string: Any = node
    owner = string.getparent()
    if string.is_tail:
        return tails[owner]
    return own[owner] + 1 + (list(owner.attrib).index(string.attrname) if string.is_attribute else len(owner.attrib))


def prepare(xpath: str) -> Callable[[], object]:
    # count() keeps the cost of handing nodes to Python out of libxml2's time.
    return partial(etree.XPath(f"count({xpath})", namespaces=namespaces), tree)


def check(xpath: str) -> str:
    # lxml leaves the document node out of a list, and its rank is 0.
    count = tree.xpath(f"count({xpath})", namespaces=namespaces)
    return f"{int(count)} {sum(map(rank_of, tree.xpath(xpath, namespaces=namespaces)))}"


serve(".".join(map(str, etree.LIBXML_VERSION)), prepare, check)
