"""The answers of lxml and of the xpaccel binary, in one form: a list of pre ranks, or a scalar."""

import json
import math
import subprocess

from lxml import etree

STRING_VALUE = etree.XPath("string()")


def number(node):
    text = node if isinstance(node, str) else STRING_VALUE(node)
    return etree.Element("any").xpath("number($text)", text=text)


def aggregate(function):
    def extension(_, nodes):
        numbers = [number(node) for node in nodes]
        return function(numbers) if numbers and not any(map(math.isnan, numbers)) else math.nan

    return extension


# Functions of later XPath versions, for arguments that already have the right type.
EXTENSIONS = {
    (None, "ends-with"): lambda _, text, suffix: text.endswith(suffix),
    (None, "upper-case"): lambda _, text: text.upper(),
    (None, "lower-case"): lambda _, text: text.lower(),
    (None, "abs"): lambda _, value: abs(value),
    (None, "exists"): lambda _, nodes: bool(nodes),
    (None, "empty"): lambda _, nodes: not nodes,
    (None, "min"): aggregate(min),
    (None, "max"): aggregate(max),
    (None, "avg"): aggregate(lambda numbers: sum(numbers) / len(numbers)),
}


class Oracle:
    """A document in lxml, with the rank of each node."""

    def __init__(self, tree):
        self.tree = tree
        self.ranks = {}
        root = tree.getroot()
        for node in [*reversed(list(root.itersiblings(preceding=True))), root, *root.itersiblings()]:
            self._rank(node)

    def _rank(self, node):
        self._add(node)
        if isinstance(node.tag, str):
            for name in node.attrib:
                self._add((node, "@" + name))
            if node.text:
                self._add((node, "text"))
            for child in node:
                self._rank(child)
                if child.tail:
                    self._add((child, "tail"))

    def _add(self, key):
        self.ranks[key] = len(self.ranks) + 1

    def _key(self, node):
        if not isinstance(node, str):
            return node
        return node.getparent(), "@" + node.attrname if node.is_attribute else "tail" if node.is_tail else "text"

    def answer(self, xpath, namespaces=None, **variables):
        def evaluate(text):
            return self.tree.xpath(text, namespaces=namespaces, extensions=EXTENSIONS, **variables)

        result = evaluate(xpath)
        if not isinstance(result, list):
            return str(result) if isinstance(result, str) else result
        ranks = sorted(self.ranks[self._key(node)] for node in result)
        # lxml leaves the document node out of its lists.
        return [0, *ranks] if evaluate(f"count({xpath})") > len(ranks) else ranks


def query(binary, xpath, files, *options):
    """Each file's answer by its name, and the finished process. A file that was refused has an empty list."""
    command = [binary, "query", "--format", "jsonl", *options, "--", xpath, *files]
    done = subprocess.run(command, capture_output=True, timeout=600, check=False)
    answers = {str(file): [] for file in files}
    for line in done.stdout.splitlines():
        item = json.loads(line)
        if "pre" in item:
            answers[item["document"]].append(item["pre"])
        else:
            answers[item["document"]] = float(item["value"]) if item["type"] == "number" else item["value"]
    return answers, done


def agree(ours, theirs):
    """libxml2 reads a decimal as the sum of two rounded parts, so the last digits of a number may differ."""
    if isinstance(ours, float) and isinstance(theirs, float):
        return math.isclose(ours, theirs, rel_tol=1e-12) or (math.isnan(ours) and math.isnan(theirs))
    return type(ours) is type(theirs) and ours == theirs
