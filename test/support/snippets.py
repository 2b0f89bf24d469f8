"""Runs the fenced code of a page of the docs, in order, as a reader would.

- `python` blocks share one namespace.
- A `yaml` block whose first line is `# NAME` is written to the file NAME.
- In a `bash` block, each `periodic-rg` line is run and must succeed. Other lines are not run.
- Each line of a `text` block must be in what the code block before it printed; `...` is any text.
"""

import contextlib
import io
import re
import shlex
from pathlib import Path

from periodic_rg_ros.cli.main import main

DOCS = Path(__file__).resolve().parents[2] / "docs"


def blocks(page):
    """The language and the code of each fenced block of `page`, a name in docs/ or a path."""
    return re.findall(r"(?ms)^```(\w*)\n(.*?)^```$", (DOCS / page).read_text(encoding="utf-8"))


def run_snippets(page):
    """Run the page in the current folder, and return the namespace of its Python."""
    namespace = {"__name__": "__main__"}
    printed = ""
    for language, code in blocks(page):
        if language == "text":
            _require_printed(code, printed)
        elif language == "yaml" and (name := re.match(r"# (\S+\.yaml)\n", code)):
            Path(name[1]).write_text(code, encoding="utf-8")
        elif language in ("python", "bash"):
            with contextlib.redirect_stdout(io.StringIO()) as output:
                if language == "python":
                    exec(compile(code, str(page), "exec"), namespace)
                else:
                    _run_commands(code)
            printed = output.getvalue()
    return namespace


def _run_commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["periodic-rg"]:
            assert main(words[1:]) == 0, line


def _require_printed(expected, printed):
    for line in expected.splitlines():
        pattern = ".*".join(re.escape(part) for part in line.strip().split("..."))
        assert re.search(pattern, printed), f"{line!r} is not in:\n{printed}"
