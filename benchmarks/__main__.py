"""`python -m benchmarks [name ...]` runs benchmarks, and rewrites their sections of docs/benchmarks.md."""

import re
import sys
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "benchmarks.md"


def section(name: str) -> str:
    module = import_module(f"benchmarks.{name}")
    title, _, method = (module.__doc__ or name).strip().partition("\n")
    lines = [f"## {title.rstrip('.')}", "", method.strip(), ""]
    lines += ["| Work | Ninefold | Against | Result |", "|---|---|---|---|"]
    lines += [f"| {' | '.join(row)} |" for row in module.run()]
    return "\n".join(lines)


def main(names: list[str]) -> None:
    every = sorted(
        path.stem for path in HERE.glob("*.py") if re.search(r"^def run\(", path.read_text(), re.M)
    )
    for name in names or every:
        text = section(name)
        print(text, end="\n\n", flush=True)
        if PAGE.exists():
            start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
            before, found, rest = PAGE.read_text().partition(start)
            after = rest.partition(end)[2] if found else "\n"
            PAGE.write_text(f"{before if found else before + chr(10)}{start}\n{text}\n{end}{after}")


if __name__ == "__main__":
    main(sys.argv[1:])
