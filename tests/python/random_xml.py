"""Random documents, and random expressions that are likely to find something in them.

Both stay clear of the places where libxml2 departs from XPath 1.0:

- It reads `1e3` and a lone `-` as numbers, so no text has an `e` or a `-`.
- It prints numbers with 15 digits or an exponent, so only small integers become strings.
- Its `following` axis skips the children of an attribute's element, so that axis never starts at an attribute.
- Its `preceding` axis misses a root element that is the document's first node, so a root that is not last is not first.
- Its `id()` misses a first token that follows whitespace, so that argument is normalized.
- It makes a namespace node of `xmlns=""`, and the order of namespace nodes is free, so they are only looked up by name.
"""

from xml.sax.saxutils import escape, quoteattr

NAMESPACES = {"p": "urn:one", "q": "urn:two"}
VARIABLES = {"word": "x", "digit": "2"}
VALUES = ["1", "2", "2", "3", "10", "2.5", " 2 ", "02", "x", "x", "y", "xy", "x y", "X", "ü𝄞", "", "i1 i3"]
AWKWARD = ["<&>", "]]>", "\"'", "\r", "\t\n", "\u0085\u2028", " "]
ELEMENTS = ["a", "a", "a", "b", "b", "c", "d", "p:a"]
ATTRIBUTES = ["k", "k", "n", "p:k"]

DOWNWARD_AXES = ["child"] * 5 + ["descendant", "descendant-or-self", "attribute", "self"]
NEAR_AXES = [*DOWNWARD_AXES, "parent", "following-sibling", "preceding-sibling"]
ALL_AXES = [*NEAR_AXES, "ancestor", "ancestor-or-self", "following", "preceding"]
COMPARISONS = ["=", "=", "=", "!=", "<", "<=", ">", ">="]


class Documents:
    def __init__(self, random, values=VALUES):
        self.random = random
        self.values = values
        self.ids = 0

    def document(self, elements):
        """A tree of any shape, with every kind of node."""
        self.ids = 0
        declarations = " xmlns:p='urn:one' xmlns:o='urn:one'"
        after = self.misc()
        return (after or self.misc()) + self.element(elements, declarations) + after

    def records(self, count):
        """Groups of records with a regular shape, from which a planner can conclude much."""

        def record():
            rare = self.element(self.random.randint(1, 4)) if self.random.random() < 0.1 else ""
            repeated = "".join(f"<c>{self.text()}</c>" for _ in range(self.random.randint(0, 3)))
            return f"<a k={self.value()}><b n={self.value()}>{self.text()}</b>{repeated}{rare}</a>"

        groups = ("\n".join(record() for _ in range(10)) for _ in range(count // 10))
        return "<r xmlns:p='urn:one' xmlns:o='urn:one'>" + "".join(f"<d>{group}</d>" for group in groups) + "</r>"

    def element(self, elements, attributes=""):
        random = self.random
        name = random.choice([*ELEMENTS, "o:a"])
        for attribute in dict.fromkeys(random.choices(ATTRIBUTES, k=random.choice([0, 0, 1, 1, 3]))):
            attributes += f" {attribute}={self.value()}"
        if random.random() < 0.1:
            self.ids += 1
            attributes += f" xml:id='i{self.ids}'"
        if random.random() < 0.15:
            scopes = ["xmlns='urn:two'", "xmlns=''", "xmlns:s='urn:two'", "xml:lang='pt-BR'", "xml:lang='fi'"]
            attributes += " " + random.choice(scopes)
        content = self.text() if elements == 1 else self.filler()
        left = elements - 1
        while left:
            size = random.randint(1, random.choice([1, min(left, 4), left]))
            content += self.element(size) + self.filler()
            left -= size
        return f"<{name}{attributes}>{content}</{name}>"

    def value(self):
        return quoteattr(self.random.choice(self.values))

    def text(self):
        return escape(self.random.choice(self.values), {"\r": "&#13;"})

    def misc(self):
        return self.random.choice(["", "", "", "<!--x-->", "<?t 2?>", "<?u?>"])

    def filler(self):
        return self.random.choice(["", "", "", "\n", self.text(), self.text() + self.misc()])


class Expressions:
    """`depth` bounds the nesting. With `near`, steps go only to nearby nodes, which lxml needs on large input."""

    def __init__(self, random, near=False):
        self.random = random
        self.near = near

    def pick(self, *makers):
        return self.random.choice(makers)()

    def top(self):
        """An expression that does not depend on its context."""
        nodes = self.nodes(2, None)
        wrappers = ["{}"] * 8 + ["count({})", "sum({})", "string({})", "name({})", "boolean({})", "({}) = 2"]
        return self.random.choice(wrappers).format(nodes)

    def nodes(self, depth, on_attribute):
        """`on_attribute` says whether the context node may be one, and is None where there is no context."""
        random = self.random
        path, maybe_attribute = self.path(depth, on_attribute)
        if random.random() < 0.15:
            other, other_maybe_attribute = self.path(depth, on_attribute)
            path, maybe_attribute = f"{path} | {other}", maybe_attribute or other_maybe_attribute
        if random.random() < 0.15:
            path = f"({path})[{self.predicate(depth, maybe_attribute)}]"
            if random.random() < 0.4:
                path += "/" + self.step(0, maybe_attribute)[0]
        return f"({path})" if " | " in path and on_attribute is not None else path

    def path(self, depth, on_attribute):
        random = self.random
        if on_attribute is None:
            start = random.choice(["//"] * 6 + ["/*/", "/*/*/", "/descendant::*/", "//@*/", "id('i2 i1')/"])
            steps, on_attribute = random.choice([1, 1, 2, 2, 3]), start == "//@*/"
        elif not self.near and random.random() < 0.1:
            start, steps, on_attribute, depth = "//", 1, False, 0
        else:
            start, steps = random.choice([""] * 6 + [".//"]), random.choice([1, 1, 1, 2])
        for index in range(steps):
            step, on_attribute = self.step(depth, on_attribute)
            start += (random.choice(["/", "/", "/", "//"]) if index and not self.near else "/" if index else "") + step
        return start, on_attribute

    def step(self, depth, on_attribute):
        random = self.random
        if random.random() < 0.06:
            return random.choice([(".", on_attribute), ("..", False)])
        axes = NEAR_AXES if self.near else ALL_AXES
        axis = random.choice([axis for axis in axes if not (on_attribute and axis == "following")])
        if axis == "attribute" or (axis == "child" and not on_attribute and random.random() < 0.2):
            step, on_attribute = "@" + random.choice([*ATTRIBUTES, "*", "node()"]), True
        else:
            others = ["p:*", "q:a", "comment()", "processing-instruction()", "processing-instruction('t')"]
            test = random.choice([*ELEMENTS, "*", "*", "*", "node()", "node()", "text()", random.choice(others)])
            step = test if axis == "child" else f"{axis}::{test}"
            on_attribute = on_attribute and axis.endswith("self") and test == "node()"
        for _ in range(random.choice([0, 0, 0, 1, 1, 1, 2]) if depth else random.choice([0, 0, 0, 0, 1])):
            step += f"[{self.predicate(depth, on_attribute)}]"
        return step, on_attribute

    def predicate(self, depth, on_attribute):
        if depth and self.random.random() < 0.75:
            return (
                self.number(depth - 1, on_attribute)
                if self.random.random() < 0.05
                else self.boolean(depth - 1, on_attribute)
            )
        compared = f"position() {self.random.choice(COMPARISONS)} {self.random.choice(['1', '2', '2.5', 'last()'])}"
        return self.random.choice(["1", "1", "2", "last()", "last() - 1", "position() mod 2 = 0", compared, compared])

    def constant(self):
        return self.random.choice([self.literal(), self.literal(), self.random.choice(["0", "1", "2", "2.5", "-1"])])

    def literal(self):
        return self.random.choice([f"'{value}'" for value in VALUES] + [f"${name}" for name in VARIABLES])

    def boolean(self, depth, on_attribute):
        random = self.random

        def of(kind):
            return kind(depth, on_attribute)

        def operand():
            return of(random.choice([self.nodes, self.nodes, self.string, self.number]))

        def elements():
            return random.choice(["*", "@*", "c", ".//b", "../a/@k"])

        compare, search = random.choice(COMPARISONS), random.choice(["contains", "starts-with"])
        return self.pick(
            lambda: of(self.nodes),
            lambda: of(self.nodes),
            lambda: f"not({of(self.boolean)})",
            lambda: f"({of(self.boolean)} {random.choice(['and', 'or'])} {of(self.boolean)})",
            lambda: f"{of(self.nodes)} {compare} {self.constant()}",
            lambda: f"{random.choice(['.', '@k', 'b', 'c', 'text()', 'b/@n'])} {compare} {self.constant()}",
            lambda: f"{self.constant()} {compare} {operand()}",
            lambda: f"{operand()} {compare} {operand()}",
            lambda: f"count({of(self.nodes)}) {compare} {random.randint(0, 3)}",
            lambda: f"{search}({random.choice(['.', of(self.string)])}, {self.literal()})",
            lambda: self.pick(
                lambda: f"{operand()} {compare} boolean({operand()})",
                lambda: f"contains({of(self.string)}, {of(self.string)})",
                lambda: f"ends-with(string({of(self.string)}), {self.literal()})",
                lambda: f"{random.choice(['exists', 'empty'])}({elements()})",
                lambda: f"{random.choice(['min', 'max', 'avg'])}({elements()}) {compare} 2",
                lambda: random.choice(
                    ["lang('pt')", "lang('FI')", "namespace::s", "id(normalize-space())", "true()", "false()"]
                ),
                lambda: f"position() {compare} {of(self.number)}",
            ),
        )

    def integer(self, depth, on_attribute):
        return self.pick(
            lambda: f"count({self.nodes(depth, on_attribute)})",
            lambda: f"string-length({self.nodes(depth, on_attribute)})",
            lambda: self.random.choice(["position()", "last()", "string-length()", "1", "2", "3"]),
        )

    def number(self, depth, on_attribute):
        random = self.random

        def operand():
            return random.choice([self.integer, self.integer, self.nodes, self.number])(depth, on_attribute)

        return self.pick(
            lambda: self.integer(depth, on_attribute),
            lambda: f"{random.choice(['sum', 'number'])}({self.nodes(depth, on_attribute)})",
            lambda: f"({operand()} {random.choice(['+', '-', '*', 'div'])} {operand()})",
            lambda: f"({self.integer(depth, on_attribute)} mod {random.choice(['2', '-3', '0'])})",
            lambda: random.choice(["floor({})", "ceiling({})", "round({})", "-({})", "abs(number({}))"]).format(
                operand()
            ),
        )

    def string(self, depth, on_attribute):
        random = self.random

        def operand():
            return self.pick(
                lambda: self.nodes(depth, on_attribute),
                lambda: self.string(depth, on_attribute),
                lambda: self.integer(depth, on_attribute),
                lambda: ".",
            )

        function = random.choice(["string", "name", "local-name", "namespace-uri", "normalize-space"])
        return self.pick(
            lambda: f"{function}()",
            lambda: f"{function}({self.nodes(depth, on_attribute)})",
            lambda: f"concat({operand()}, {self.literal()})",
            lambda: f"substring({operand()}, {self.integer(depth, on_attribute)}{random.choice(['', ', 1', ', 1.5'])})",
            lambda: f"substring-{random.choice(['before', 'after'])}({operand()}, {self.literal()})",
            lambda: f"translate({operand()}, {self.literal()}, {self.literal()})",
            lambda: f"{random.choice(['upper', 'lower'])}-case(translate({operand()}, 'en-', ''))",
        )
