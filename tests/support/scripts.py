"""Shell scripts that stand in for other people's programs."""

import os
import shlex


def write_script(file, text):
    """Returns its path, quoted for a shell."""
    file.write_text(f"#!/bin/sh\n{text}\n")
    file.chmod(0o755)
    return shlex.quote(str(file))


def put_first_on_path(monkeypatch, folder):
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
