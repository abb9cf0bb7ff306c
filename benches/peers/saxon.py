"""Saxon-HE as a peer."""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from protocol import serve
from saxonche import PySaxonProcessor

# A node's rank is its place among all nodes, found by bisection.
RANK = """
let $rank := function($rank, $node, $low as xs:integer, $high as xs:integer) as xs:integer {
    if ($low eq $high) then $low - 1 else
    let $middle := ($low + $high) idiv 2
    return if ($all($middle) << $node) then $rank($rank, $node, $middle + 1, $high)
        else $rank($rank, $node, $low, $middle)
}
"""

saxon = PySaxonProcessor(license=False)
# Its XML parser would stop at 100 levels.
saxon.set_configuration_property("http://saxon.sf.net/feature/parserProperty?uri=jdk.xml.maxElementDepth", "0")
document = saxon.parse_xml(xml_file_name=sys.argv[1])


def new_processor() -> Any:
    processor = saxon.new_xpath_processor()
    processor.set_context(xdm_item=document)
    for prefix in processor.evaluate("in-scope-prefixes(/*)[not(. = ('', 'xml'))]") or ():
        uri = processor.evaluate_single(f"string(namespace-uri-for-prefix('{prefix.string_value}', /*))")
        processor.declare_namespace(prefix.string_value, uri.string_value)
    return processor


timed = new_processor()


@cache
def checker() -> Any:
    processor = new_processor()
    processor.declare_variable("all")
    processor.set_parameter("all", timed.evaluate_single("array { descendant-or-self::node() ! (., @*) }"))
    processor.declare_namespace("array", "http://www.w3.org/2005/xpath-functions/array")
    return processor


def prepare(xpath: str) -> Callable[[], object]:
    # count() keeps the cost of handing nodes to Python out of Saxon's time.
    counted = f"count({xpath})"
    return lambda: timed.evaluate_single(counted)


def check(xpath: str) -> str:
    answer = "count($nodes) || ' ' || sum($nodes ! $rank($rank, ., 1, array:size($all)))"
    return str(checker().evaluate_single(f"{RANK}, $nodes := ({xpath}) return {answer}").string_value)


serve(next(word for word in saxon.version.split() if word[0].isdigit()), prepare, check)
