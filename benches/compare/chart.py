"""Draws each query's times on a logarithmic axis, as SVG."""

import math
from xml.etree import ElementTree

WIDTH, LEFT, RIGHT, TOP, ROW = 760, 56, 30, 84, 15
# Okabe and Ito's colours, which colour-blind readers can tell apart, and a shape for each as well.
MARKS = {
    "xpaccel": ("#d55e00", "m-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0"),
    "pugixml": ("#0072b2", "m-3.5-3.5h7v7h-7z"),
    "Saxon": ("#009e73", "m0-5l5 5l-5 5l-5-5z"),
    "BaseX": ("#cc79a7", "m0-4.5l4.5 8h-9z"),
    "libxml2": ("#777777", "m0 4.5l4.5-8h-9z"),
}


def dot_plot(seconds: dict[str, dict[str, float]], titles: dict[str, str]) -> str:
    """`seconds` has each engine's time by query."""
    decades = [math.log10(max(time, 1e-9)) for times in seconds.values() for time in times.values()] or [0]
    low, high = math.floor(min(decades)), math.floor(max(decades)) + 1
    bottom = TOP + ROW * len(seconds)
    svg = ElementTree.Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "viewBox": f"0 0 {WIDTH} {bottom + 24}"})
    svg.attrib |= {"width": str(WIDTH), "font-family": "sans-serif", "font-size": "11"}

    def add(tag: str, text: str | None = None, **attributes: object) -> None:
        named = {name.replace("_", "-"): str(value) for name, value in attributes.items()}
        ElementTree.SubElement(svg, tag, named).text = text

    def x(decade: float) -> float:
        return round(LEFT + (decade - low) / (high - low) * (WIDTH - LEFT - RIGHT), 1)

    def mark(engine: str, left: float, top: float) -> None:
        colour, shape = MARKS[engine]
        add("path", d=f"M{left} {top}{shape}", fill=colour, fill_opacity=0.85)

    add("rect", width="100%", height="100%", fill="white")
    add(
        "text",
        "Best warm time of each query. Left is faster; no mark means no answer in time.",
        x=LEFT,
        y=20,
        font_size=13,
    )
    for place, (engine, title) in enumerate(titles.items()):
        mark(engine, LEFT + 5 + 130 * place, 40)
        add("text", title, x=LEFT + 15 + 130 * place, y=44)
    for decade in range(low, high + 1):
        unit = min(max(decade // 3, -3), 0)
        label = f"{10 ** (decade - 3 * unit)} {('ns', 'µs', 'ms', 's')[unit + 3]}"
        add("path", d=f"M{x(decade)} {TOP - 10}V{bottom}", stroke="#cccccc")
        for y in (TOP - 16, bottom + 14):
            add("text", label, x=x(decade), y=y, text_anchor="middle")
    for row, (id, times) in enumerate(seconds.items()):
        y = TOP + ROW * row
        add("path", d=f"M{LEFT} {y}H{WIDTH - RIGHT}", stroke="#eeeeee")
        add("text", id, x=LEFT - 10, y=y + 4, text_anchor="end")
        for engine, time in reversed(times.items()):
            mark(engine, x(math.log10(max(time, 1e-9))), y)
    ElementTree.indent(svg, "")
    return ElementTree.tostring(svg, encoding="unicode") + "\n"
