"""A parent may die at any moment, and its children share the user's terminal."""

import os
import pickle
import sys

import pytest

from scmbench.base import child

ECHO = """\
import sys
from scmbench.base.child import Parent

def serve():
    parent = Parent()
    while True:
        print("noise")
        parent.send((parent.receive(), sys.argv[1:], sys.stdin.read()))
"""


@pytest.mark.parametrize("module", ["scmbench.execution.worker", "scmbench.report.mlflow_store"])
@pytest.mark.parametrize("sent", [b"", pickle.dumps("cut short")[:-4]], ids=["nothing", "half"])
def test_a_child_whose_parent_dies_before_its_first_message_says_nothing(tmp_path, module, sent):
    with (tmp_path / "log").open("wb") as log:
        process = child.start(module, os.environ, log)
        process.communicate(sent, timeout=60)
    assert (process.returncode, (tmp_path / "log").read_text()) == (0, "")


def test_a_child_imports_as_its_parent_and_ends_when_nobody_reads_its_reply(tmp_path, monkeypatch):
    (tmp_path / "echo.py").write_text(ECHO)
    monkeypatch.setattr(sys, "path", [str(tmp_path), None, *sys.path])
    with (tmp_path / "log").open("wb") as log, child.start("echo", os.environ, log) as process:
        child.send(process, "first")
        assert child.receive(process) == ("first", [], "")
        process.stdout.close()
        child.send(process, "second")
        assert process.wait(60) == 0
    assert "Error" not in (tmp_path / "log").read_text()
