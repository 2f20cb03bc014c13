import os
import subprocess
import sys
from pathlib import Path

from myoedge.coach.protocol import shipped

BIN = Path(sys.executable).parent


def complete(*words):
    """What bash offers for the last word, through the script that users install."""
    script = (
        'eval "$(_MYOEDGE_COMPLETE=source_bash myoedge)"; COMP_WORDS=("$@"); '
        'COMP_CWORD=$(($# - 1)); _myoedge_completion myoedge; echo "${COMPREPLY[@]}"'
    )
    env = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    command = ["bash", "-c", script, "bash", "myoedge", *words]
    return subprocess.run(command, env=env, capture_output=True, text=True).stdout.split()


def test_the_shell_completes_commands_options_and_protocols():
    assert complete("doc") == ["doctor"]
    assert complete("collect", "gestures", "--tri") == ["--trials"]
    assert complete("collect", "") == list(shipped())


def test_every_command_has_an_example():
    from myoedge.cli import build_app

    for command in build_app().registered_commands:
        assert f"myoedge {command.name}" in command.callback.__doc__
