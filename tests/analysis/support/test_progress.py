"""Long calls in a terminal."""

import os
import select
import signal
import subprocess
import sys

import pytest

from delaydash.analysis.warmup import warm_up

pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")

SCRIPT = """
import signal, numpy as np, delaydash as dd, delaydash.cli
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits none
m = dd.loads("x' = 2 x(t - tau)/(1 + x(t - tau)^n) - x; tau = 2; n = 10; x(0) = 0.5")
dd.{}
"""
LONG_CALLS = {
    "fate_map": "fate_map(m, ('tau', np.linspace(1.8, 3, 150)), ('n', np.linspace(9, 14, 150)))",
    "lyapunov": "lyapunov(m, 8, duration=1e8)",
    "fate": "cli.main(['fate', 'mackey-glass', '--x', 'beta=0.18:0.3:150', '--y', 'tau=17:30:150'])",
}


@pytest.mark.parametrize("name", LONG_CALLS)
def test_a_long_call_shows_a_bar_and_ends_at_ctrl_c(name):
    warm_up()
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-c", SCRIPT.format(LONG_CALLS[name])]
    # On many cores, the call could end before its bar is due.
    process = subprocess.Popen(command, stderr=terminal, env=os.environ | {"DELAYDASH_THREADS": "2"})
    shown = b""
    try:
        while b"%|" not in shown and select.select([screen], [], [], 120)[0]:
            shown += os.read(screen, 4096)
        assert f"{name}: ".encode() in shown
        process.send_signal(signal.SIGINT)
        # The call itself would take many times as long. A command catches the signal.
        assert process.wait(60) == (130 if name == "fate" else -signal.SIGINT)
    finally:
        process.kill()
        os.close(screen)
        os.close(terminal)


def test_nothing_is_drawn_into_a_pipe():
    warm_up()
    script = "import delaydash.analysis.support.progress as p; p._DELAY = 0" + SCRIPT.format("fate(m)")
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stderr == b""
