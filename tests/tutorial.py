"""Following docs/tutorial.md word for word, for its test and for its pictures."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support import ROOT

PAGE = (ROOT / "docs/tutorial.md").read_text("utf-8")


def type_in(path, lines):
    """As a reader would: keys under the header that the file has, and anything else at its end."""
    text, header = path.read_text("utf-8"), lines.partition("\n")[0] + "\n"
    path.write_text(text.replace(header, lines, 1) if header in text else f"{text}\n{lines}", "utf-8")


def follow(folder, search_s=None):
    """Run each numbered step's commands in a stand-in for a clone, and yield its number and what it printed."""
    for part in ("examples", "ropp_geo/ingest/helsinki"):
        shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    environment = os.environ | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
    for number, text in re.findall(r"^## (\d)\.(.*?)(?=^## )", PAGE, re.DOTALL | re.MULTILINE):
        printed = ""
        for language, code in re.findall(r"```(sh|toml)\n(.*?)```", text, re.DOTALL):
            if language == "toml":
                type_in(folder / "event/event.toml", code)
                continue
            code = re.sub(r"--time-limit \d+", f"--time-limit {search_s}", code) if search_s else code
            done = subprocess.run(["bash", "-ec", code], cwd=folder, env=environment, capture_output=True)
            assert done.returncode == 0, f"{code}\n{done.stderr.decode()}"
            printed += (done.stderr + done.stdout).decode()
        yield int(number), printed
