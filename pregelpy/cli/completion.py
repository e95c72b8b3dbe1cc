"""What the Tab key offers after `pregelpy run`."""

from typing import Any

from typer.core import TyperCommand

from pregelpy import algorithms
from pregelpy.model.parameters import parameters_of


def job_names(incomplete: str) -> list[str]:
    return sorted(name for _, name in algorithms._JOBS.values() if name.startswith(incomplete))


class RunCommand(TyperCommand):
    """Offers a built-in job's own flags too. A user's file is never run for a key press."""

    def shell_complete(self, ctx: Any, incomplete: str) -> list[Any]:
        offers = super().shell_complete(ctx, incomplete)
        job = ctx.params.get("job") or ""
        if incomplete.startswith("-") and job in job_names(job):
            from pregelpy.cli import jobs

            kind = type(super().shell_complete(ctx, "-")[0])
            flags = (f"--{name.replace('_', '-')}" for name in parameters_of(jobs.find(job)))
            offers += [kind(flag) for flag in flags if flag.startswith(incomplete)]
        return offers
