"""Which results of other experiments a notebook needs, and must therefore wait for."""

import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

QUOTED_NAME = re.compile(r"""(?:(?<=["'])|(?<=results/))([\w.-]+)(?=["'/])""")


def needed(notebook: Path, results: Mapping[str, str], used: Collection[str]) -> list[str]:
    """Of `results`, which maps a name to its file, those that the notebook names or has `used`."""
    names = set(QUOTED_NAME.findall(_code(notebook)))
    return [file for name, file in results.items() if name in names or f"file:{file}" in used]


def _code(notebook: Path) -> str:
    """Its code without the default parameters, and that of the modules beside it which it names."""
    code = ""
    with suppress(OSError, ValueError, KeyError, TypeError):  # its job will say what is wrong
        for cell in json.loads(notebook.read_bytes())["cells"]:
            if cell["cell_type"] == "code" and "parameters" not in cell["metadata"].get("tags", []):
                code += "".join(cell["source"])
        for module in notebook.parent.glob("*.py"):
            if re.search(rf"\b{re.escape(module.stem)}\b", code):
                code += module.read_text(errors="replace")
    return code
