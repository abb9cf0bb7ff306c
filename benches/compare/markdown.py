"""Tables, numbers, and the marked sections of a page."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


def table(head: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object]) -> str:
        return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |\n"

    return line(head) + "|" + "---|" * len(head) + "\n" + "".join(map(line, rows))


def number(value: float) -> str:
    """Three significant digits, with no exponent."""
    return f"{value:,.0f}" if value >= 99.95 else f"{float(f'{value:.3g}'):.9f}".rstrip("0").rstrip(".")


def ms(seconds: float) -> str:
    return number(seconds * 1000)


@dataclass
class Figure:
    """A ratio, and the bound that it must keep."""

    what: str
    value: float
    bound: float
    is_upper_bound: bool = False

    def row(self) -> list[str]:
        is_met = self.value <= self.bound if self.is_upper_bound else self.value >= self.bound
        target = f"at {'most' if self.is_upper_bound else 'least'} {self.bound:g}"
        return [self.what, number(self.value), target if is_met else f"{target}: **missed**"]


def figures(ratios: Sequence[Figure]) -> str:
    return table(["Ratio", "Measured", "Target"], (ratio.row() for ratio in ratios)) + "\n" if ratios else ""


def replace_section(page: str, name: str, text: str) -> str:
    begin, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    page, count = re.subn(f"{begin}.*?{end}", lambda _: f"{begin}\n{text.strip()}\n{end}", page, flags=re.DOTALL)
    if count != 1:
        raise ValueError(f"the page needs {begin} and {end} once")
    return page
