"""The usual lxml script, with compiled expressions: table.py FILE ROWS_XPATH NAME=XPATH... prints CSV."""

import csv
import sys

from lxml import etree


def main(path: str, rows: str, *columns: str) -> None:
    names, xpaths = zip(*(column.split("=", 1) for column in columns), strict=True)
    finders = [etree.XPath(f"string({xpath})", smart_strings=False) for xpath in xpaths]
    with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False) as out:
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(names)
        writer.writerows([find(row) for find in finders] for row in etree.parse(path).xpath(rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
