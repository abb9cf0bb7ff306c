"""Sets up the peers in a folder of their own. Nothing is installed on the system."""

import shutil
import subprocess
import sys
from pathlib import Path

BENCHES = Path(__file__).resolve().parent.parent
SOURCES = BENCHES / "peers"
PEERS = ("pugixml", "Saxon", "BaseX", "libxml2")


def install(peer: str, folder: Path) -> list[str]:
    """The command that starts a peer, once a document's path is added."""
    folder.mkdir(parents=True, exist_ok=True)
    if peer == "pugixml":
        return _pugixml(folder)
    if peer == "BaseX":
        return _basex(folder)
    return [str(environment(folder / "venv", SOURCES / "requirements.txt")), str(SOURCES / f"{peer.lower()}.py")]


def _run(*command: str | Path, cwd: Path | None = None) -> None:
    if not shutil.which(command[0]):
        sys.exit(f"{command[0]} is needed to set up a peer; install it, or leave that peer out with --peers")
    subprocess.run(command, cwd=cwd, check=True, stdout=sys.stderr)


def _is_stale(product: Path, source: Path) -> bool:
    return not product.exists() or product.stat().st_mtime < source.stat().st_mtime


def _debian(folder: Path, file: str, *packages: str) -> Path:
    """The root below which `file` lies: the system's, or one into which the packages are unpacked."""
    if Path("/", file).exists():
        return Path("/")
    root = folder / packages[0]
    if not (root / file).exists():
        root.mkdir(exist_ok=True)
        _run("apt-get", "download", *packages, cwd=root)
        for package in root.glob("*.deb"):
            _run("dpkg", "-x", package, root)
    return root


def _pugixml(folder: Path) -> list[str]:
    program, source = folder / "pugixml", SOURCES / "pugixml.cpp"
    if _is_stale(program, source):
        root = _debian(folder, "usr/include/pugixml.hpp", "libpugixml-dev", "libpugixml1v5")
        libraries = [library.parent for library in root.glob("usr/lib/*/libpugixml.so")]
        paths = [flag for path in libraries for flag in (f"-L{path}", f"-Wl,-rpath,{path}")]
        _run("g++", "-O2", "-std=c++17", f"-I{root}/usr/include", source, "-o", program, *paths, "-lpugixml")
    return [str(program)]


def _basex(folder: Path) -> list[str]:
    jar, source = "usr/share/java/basex.jar", SOURCES / "BaseXPeer.java"
    path = f"{_debian(folder, jar, 'basex') / jar}:{folder}"
    if _is_stale(folder / "BaseXPeer.class", source):
        _run("javac", "-cp", path, "-d", folder, source)
    # Its settings and its database go to the working folder, which is a temporary one.
    return ["java", "-Dorg.basex.path=./", "-cp", path, "BaseXPeer"]


def environment(folder: Path, requirements: Path) -> Path:
    """The Python of a virtual environment that has these packages."""
    python, stamp = folder / "bin/python", folder / "installed"
    if _is_stale(stamp, requirements):
        _run(sys.executable, "-m", "venv", folder)
        _run(python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r", requirements)
        stamp.touch()
    return python
