"""Compares xpaccel with lxml on the XML files of some Debian packages: real_files.py BINARY [FOLDER]

The packages are fetched with `apt-get download` and unpacked, not installed, into FOLDER (default: target/real-files).
"""

import subprocess
import sys
from pathlib import Path

from lxml import etree
from oracle import Oracle, agree, query

PACKAGES = ["unicode-cldr-core", "docbook-xsl", "adwaita-icon-theme", "tango-icon-theme"]
SUFFIXES = {".xml", ".xsl", ".svg"}
FILES_PER_RUN = 100
NAMESPACES = {"xsl": "http://www.w3.org/1999/XSL/Transform", "svg": "http://www.w3.org/2000/svg"}
XPATHS = [
    # Not string(/), in which libxml2 includes the text of entity declarations.
    "string(/*)",
    "count(//node()) + count(//@*) div 1000000",
    "//@*[contains(., ' ')]",
    "/comment() | //processing-instruction()",
    "//*[namespace-uri() != namespace-uri(..)][name() != local-name()]",
    "//*[not(*)][last()]/preceding-sibling::*[1]/@*[1]",
    "//text()[string-length(normalize-space()) > 40]/ancestor::*[2]",
    "string((//@*)[last()])",
    "//*[lang('en')][1]",
    "//territory[@type = 'FI' or @alt] | //calendar[@type = 'gregorian']//month[position() mod 6 = 0]",
    "//xsl:template[@name][.//xsl:call-template/@name = @name]",
    "//xsl:choose[count(xsl:when) > 2]/xsl:otherwise/following::xsl:param[1]",
    "//svg:g[svg:path[starts-with(translate(@d, 'M', 'm'), 'm ')]]/@id",
    "//svg:stop[@offset = 1]/..",
]


class NothingOutside(etree.Resolver):
    """Keeps lxml, like xpaccel, from reading a DTD that a document names."""

    def resolve(self, url, public_id, context):
        return self.resolve_string("", context)


def unpack(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for package in PACKAGES:
        if not (folder / package).exists():
            subprocess.run(["apt-get", "download", package], cwd=folder, check=True)
            subprocess.run(["dpkg-deb", "-x", next(folder.glob(f"{package}_*.deb")), folder / package], check=True)


def load(path):
    """The file in lxml, or None if lxml finds it malformed or cannot resolve an entity."""
    parser = etree.XMLParser(attribute_defaults=True, resolve_entities=True, no_network=True, collect_ids=False)
    parser.resolvers.add(NothingOutside())
    try:
        tree = etree.fromstring(path.read_bytes(), parser).getroottree()
    except etree.XMLSyntaxError:
        return None
    return None if any("ENTITY" in entry.type_name for entry in parser.error_log) else Oracle(tree)


def differences(binary, paths):
    oracles = {str(path): oracle for path in paths if (oracle := load(path))}
    for path in map(str, paths):
        if path not in oracles:
            print(f"{path}: lxml refuses it")
            if query(binary, "1", [path])[1].returncode != 2:
                yield f"{path}: xpaccel does not refuse it"
    bindings = [f"--namespace={prefix}={uri}" for prefix, uri in NAMESPACES.items()]
    for xpath in XPATHS if oracles else []:
        expected = {path: oracle.answer(xpath, NAMESPACES) for path, oracle in oracles.items()}
        for strategy in ["auto", "rtree", "staircase"]:
            answers, done = query(binary, xpath, list(oracles), "--strategy", strategy, *bindings)
            if done.returncode not in (0, 1):
                yield done.stderr.decode()
            for path, ours in answers.items():
                if not agree(ours, expected[path]):
                    yield f"{path}: {xpath} under {strategy}: {ours!r:.100}, but lxml gives {expected[path]!r:.100}"


def main(binary, folder="target/real-files"):
    folder = Path(folder).resolve()
    unpack(folder)
    failed = 0
    for package in PACKAGES:
        paths = sorted(
            path for path in (folder / package).rglob("*") if path.suffix in SUFFIXES and not path.is_symlink()
        )
        for start in range(0, len(paths), FILES_PER_RUN):
            for difference in differences(binary, paths[start : start + FILES_PER_RUN]):
                print(f"DIFFERS {difference}")
                failed += 1
        print(f"{package}: {len(paths)} files, {len(XPATHS)} expressions, 3 strategies")
    print(f"{failed} differences")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) in (2, 3) else __doc__)
