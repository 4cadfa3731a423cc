"""The guide's commands print what it says that they print."""

import os
import re
import subprocess
import sys
from pathlib import Path

from tests.support import ROOT


def test_the_guide_shows_real_output(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "guide.md").read_text(), re.DOTALL)
    assert len(blocks) == 4
    for block in blocks:
        done = subprocess.run(
            ["sh", "-c", block], cwd=tmp_path, env=env, capture_output=True, text=True, check=False
        )
        printed = " ".join((done.stdout + done.stderr).split())
        for line in re.findall(r"^# (.*?)(?: \.\.\.)?$", block, re.MULTILINE):
            assert " ".join(line.split()) in printed
