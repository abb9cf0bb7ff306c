import re
from pathlib import Path

ROOT = Path(__file__).parents[3]


def test_the_examples_of_the_manual_run(address, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    for example in examples:
        exec(example.replace("127.0.0.1:50051", address), {})
    promised = [line for example in examples for line in re.findall(r"# prints (.*)", example)]
    assert promised and capsys.readouterr().out.splitlines() == promised
