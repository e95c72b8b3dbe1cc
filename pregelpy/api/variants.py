"""A vertex program that also has a partition program: which of the two runs."""

from pregelpy.base.errors import PregelError
from pregelpy.io.files import File
from pregelpy.model.parameters import parameters_of
from pregelpy.model.partition_program import PartitionProgram
from pregelpy.model.program import Program
from pregelpy.model.vertex_program import VertexProgram
from pregelpy.vertex.runner import Options


def runs_by_partitions(
    job: Program, program: Program, options: Options, limit: int | None, checkpoint: File | None
) -> bool:
    """The two save different states, so a checkpoint is resumed by the one that wrote it.

    Otherwise, whatever looks at the calls or the supersteps of `compute()` gets those.
    `program` is the prepared copy of the user's `job`.
    """
    is_own = "as_partition_program" in vars(type(program))
    if not (is_own and isinstance(program, VertexProgram)) or options.traced:
        return False
    if checkpoint is not None:
        from pregelpy.engine.checkpoint import job_saved_in

        if (saved := job_saved_in(checkpoint)) is not None:
            return saved == saved_name(program)
    return (
        options.compile is not False
        and limit is None
        and not _overrides_its_class(job)
        and program.as_partition_program() is not None
    )


def _overrides_its_class(job: Program) -> bool:
    """Assigning `job.view` or a hook may change the result, as a subclass may."""
    assigned = vars(job).keys() - parameters_of(job).keys()
    return any(hasattr(type(job), name) for name in assigned if not name.startswith("_"))


def saved_name(program: Program) -> str:
    """The job's name in the checkpoints of its partition program."""
    return f"{type(program).__name__} as a partition program"


def partition_program_of(program: Program) -> PartitionProgram:
    assert isinstance(program, VertexProgram)
    runner = program.as_partition_program()
    if not isinstance(runner, PartitionProgram) or runner.whole_input:
        raise PregelError(
            f"{type(program).__name__}.as_partition_program() must return a pp.PartitionProgram "
            "without whole_input"
        )
    return runner
