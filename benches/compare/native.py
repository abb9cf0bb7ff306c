"""The parts that this crate's own binaries measure."""

import json
import re
import subprocess
from collections.abc import Sequence

from .markdown import ms, number, table
from .session import Part, Session

TECHNIQUES = ("vectors", "batching", "pruning", "shrinking", "packing")
PLAIN_PATH = re.compile(r"(//[\w-]+|/([\w-]+::)?[\w-]+)+")


def ablation(session: Session) -> Part:
    chosen = session.among("G1", "G2", "G3", "G4", "G10", "P1", "P2")
    paths = {id: xpath for id, xpath in chosen.items() if PLAIN_PATH.fullmatch(xpath)}
    if not paths:
        return Part("No selected query is a plain path of element names.\n", [])
    command = [str(session.binaries / "ablation"), f"--budget={session.budget * 1000:.0f}ms", str(session.index)]
    measured = json.loads(subprocess.run([*command, *paths.values()], check=True, stdout=subprocess.PIPE).stdout)
    rows = []
    for id, row in zip(paths, measured, strict=True):
        whole = row["without"]["nothing"]
        rows.append([id, ms(whole), *(f"{number(row['without'][name] / whole)} ×" for name in TECHNIQUES)])
    return Part(table(["Query", "With all, ms", *(f"No {name}" for name in TECHNIQUES)], rows), measured)


def load_test(session: Session, scenarios: str, options: Sequence[str]) -> Part:
    report = session.scratch / "load-test.json"
    command = [str(session.binaries / "load-test"), str(session.document), "--json", str(report)]
    done = subprocess.run([*command, "--scenario", scenarios, *options], stdout=subprocess.PIPE, text=True)
    if done.returncode:
        session.faults.append(f"the load test failed with status {done.returncode}")
    return Part(done.stdout, json.loads(report.read_text()) if done.stdout else None)
