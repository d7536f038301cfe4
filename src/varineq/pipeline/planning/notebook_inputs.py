"""Find out which other results a user's notebook reads, so that Snakemake builds those first.

An experiment's notebook may also read another experiment's summary, or a table such as claims.csv.
The user does not declare that anywhere. It is inferred from the names in the notebook's code, and
from the files that the notebook read when it last ran.
"""

import json
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

# Matches a name that follows a quote or "results/", and is followed by a quote or a slash.
# So it finds figure1 both in load("figure1") and in "results/figure1/summary.csv".
QUOTED_NAME = re.compile(r"""(?:(?<=["'])|(?<=results/))([\w.-]+)(?=["'/])""")


def select(
    candidates: Mapping[str, str], notebook: Path, used_last_time: Collection[str]
) -> list[str]:
    """Return the files among `candidates` that the notebook mentions, or has read before.

    `candidates` maps the name by which code would mention a result to its file. `used_last_time`
    has the dependencies from the receipt of the notebook's job, where a file is "file:<path>".
    """
    mentioned = set(QUOTED_NAME.findall(_code(notebook)))
    return [
        file
        for name, file in candidates.items()
        if name in mentioned or f"file:{file}" in used_last_time
    ]


def _code(notebook: Path) -> str:
    """Return the notebook's code, and that of the modules in its folder which it mentions.

    The notebook cell tagged `parameters` is left out, since the job overrides the values in it.
    """
    code = ""
    # If the notebook is malformed, the job that executes it will report that.
    with suppress(OSError, ValueError, KeyError, TypeError):
        for cell in json.loads(notebook.read_bytes())["cells"]:
            if cell["cell_type"] == "code" and "parameters" not in cell["metadata"].get("tags", []):
                code += "".join(cell["source"])
        for module in notebook.parent.glob("*.py"):
            if re.search(rf"\b{re.escape(module.stem)}\b", code):
                code += module.read_text(errors="replace")
    return code
