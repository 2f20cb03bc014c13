"""Sample, record and cue in a process of its own, so that no display can cost a sample.

The display gets copies. When it falls behind, it is the copies that are dropped.
"""

import multiprocessing
import queue
import signal
import sys
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from multiprocessing.queues import Queue
from typing import Self

from myoedge.coach.session.job import Job, Setup, State
from myoedge.coach.session.run import Run, opened
from myoedge.errors import DeviceError, MyoedgeError
from myoedge.files.guards.inputs import protecting_inputs
from myoedge.link.items import Block

__all__ = ["Acquisition", "Job", "Setup", "State"]

_BACKLOG = 256  # updates


class Acquisition:
    """Starts the process and waits for its `setup`; raises what it raised.

    As with any use of `multiprocessing`, a script must start it under `if __name__ == "__main__"`.
    """

    def __init__(self, job: Job) -> None:
        context = multiprocessing.get_context("spawn")
        self._updates: Queue[tuple[Block, State]] = context.Queue(_BACKLOG)
        self._pipe, theirs = context.Pipe()
        arguments = (job, theirs, self._updates)
        self._process = context.Process(target=_serve, args=arguments, daemon=True)
        self._process.start()
        theirs.close()
        self.state, self.running = State(), True
        try:
            setup = self._receive()
        except BaseException:
            self._end()
            raise
        assert isinstance(setup, Setup)
        self.setup = setup

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def send(self, command: str) -> None:
        """`record` starts or ends a file, `mark LABEL` sets a marker, and `go` and `redo` cue."""
        with suppress(OSError):  # it has ended, and `poll` will say why
            self._pipe.send(command)

    def poll(self) -> list[Block]:
        """The blocks that have come, without waiting. It also renews `state` and `running`."""
        blocks = []
        if self.running and self._pipe.poll():
            self.close()
        with suppress(queue.Empty):
            while self.running:
                block, self.state = self._updates.get_nowait()
                blocks.append(block)
        return blocks

    def close(self) -> None:
        """Finish every file. `state` is then final."""
        if self.running:
            self.running = False
            self.send("quit")
            try:
                state = self._receive()
                assert isinstance(state, State)
                self.state = state
            finally:
                self._end()

    def _end(self) -> None:
        self._pipe.close()  # which tells it to go
        self._process.join()

    def _receive(self) -> object:
        try:
            message = self._pipe.recv()
        except (EOFError, OSError):
            raise DeviceError("the process that reads the board has died") from None
        if isinstance(message, Exception):
            raise message
        return message


def _serve(job: Job, pipe: Connection, updates: "Queue[tuple[Block, State]]") -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the display to pass on
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that files are finished
    updates.cancel_join_thread()
    result: object
    try:
        with protecting_inputs(), opened(job) as source, closing(Run(job, source)) as run:
            pipe.send(Setup.of(source))
            for block in run.blocks():
                with suppress(queue.Full):
                    updates.put_nowait((block, run.state))
                command = pipe.recv() if pipe.poll() else ""
                if command == "quit":
                    break
                run.obey(command)
        result = run.state
    except (MyoedgeError, OSError, EOFError) as error:  # EOFError: the display has gone
        result = error
    with suppress(OSError, EOFError):
        pipe.send(result)
        while True:  # leaving in the middle of an update would hang a display that is reading it
            pipe.recv()
