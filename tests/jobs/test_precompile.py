import subprocess
import sys
from pathlib import Path

import ninefold

PROGRAM = """
import sys
from ninefold_service.jobs.precompile import precompile
precompile()
for name, module in list(sys.modules.items()):
    if name.startswith("ninefold.") and any(getattr(x, "signatures", None) for x in vars(module).values()):
        print(module.__file__)
"""


def test_every_module_with_compiled_code_is_readied():
    sources = Path(ninefold.__file__).parent.rglob("*.py")
    compiled = {str(path) for path in sources if "\n@compiled" in path.read_text(encoding="utf-8")}
    readied = subprocess.check_output([sys.executable, "-c", PROGRAM], text=True).splitlines()
    assert compiled
    assert compiled <= set(readied)
