"""What the Tab key offers after `pregelpy run`."""

from typing import Any

from pregelpy.cli.names import built_in_jobs
from pregelpy.cli.quick import QuickCommand


def job_names(incomplete: str) -> list[str]:
    return [name for name in built_in_jobs() if name.startswith(incomplete)]


class RunCommand(QuickCommand):
    """Offers a built-in job's own flags too. A user's file is never run for a key press."""

    def shell_complete(self, ctx: Any, incomplete: str) -> list[Any]:
        offers = super().shell_complete(ctx, incomplete)
        job = ctx.params.get("job") or ""
        if incomplete.startswith("-") and job in built_in_jobs():
            from pregelpy.cli import jobs

            kind = type(super().shell_complete(ctx, "-")[0])
            flags = jobs.flags_of(jobs.find(job))
            offers += [kind(flag) for flag in flags if flag.startswith(incomplete)]
        return offers
