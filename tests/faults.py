"""Faults that strike a Ray worker once: its replacement is a new process, and is spared.

with worker_killed(ray_engine, superstep=3):
    result = pp.run(job, data, ray_engine, checkpoint=tmp_path, checkpoint_every=1)
"""

import contextlib
import os
import signal

import pytest

import pregelpy as pp
from pregelpy.engine.team import team_of


@contextlib.contextmanager
def worker_killed(engine, superstep, worker=-1, during="compute", how=signal.SIGKILL):
    """Send `how` to a worker as it ends the hook `during` ("compute", "save", "finish", ...).

    `superstep` is that of `compute()`, the one before it for "save", or None for the first call.
    `how` may also be a function to run there. The block fails unless the run recovered.
    """
    arm(engine, superstep, worker, during, how)
    try:
        with pytest.warns(pp.PregelWarning, match="going on with new workers"):
            yield
    finally:
        team_of(engine).call(_disarm)


def arm(engine, superstep, worker=-1, during="compute", how=signal.SIGKILL):
    team = team_of(engine)
    team.call(_arm, superstep, worker % team.size, during, team.ship(how))


def worker_pids(engine):
    return team_of(engine).call(_pid)


def _pid(host):
    return os.getpid()


def _arm(host, superstep, worker, during, how):
    from pregelpy.engine.session import Session

    call_hook = Session.call_hook

    def struck(session, hook, *arguments):
        reply = call_hook(session, hook, *arguments)
        if hook == during and superstep in (None, session.superstep):
            # To this thread: after a SIGSTOP to the process, it could still get its reply out.
            how() if callable(how) else signal.raise_signal(how)
        return reply

    if host.index == worker:
        struck.original, Session.call_hook = call_hook, struck


def _disarm(host):
    from pregelpy.engine.session import Session

    Session.call_hook = getattr(Session.call_hook, "original", Session.call_hook)
