"""What `pregelpy run -o` writes: the last stage's result, or after `--into` the vertex table."""

from pregelpy.api.destinations import GIRAPH, check_destination, is_folder
from pregelpy.api.graph import Graph, handle_of
from pregelpy.api.result import Result, graph_with_values, record_of, yielded_graph
from pregelpy.api.vertex_table import write_vertex_table
from pregelpy.base.errors import ParameterError, warn
from pregelpy.io import files
from pregelpy.model.program import Pipeline, Program, into_name, stages_of


def _makes_columns(job: Program | Pipeline) -> bool:
    return any(map(into_name, stages_of(job)))


def check_output(job: Program | Pipeline, output: str) -> None:
    check_destination(output)
    if _makes_columns(job) and not is_folder(output) and files.locate(output).suffix == GIRAPH:
        raise ParameterError(f"cannot write {output}: --into makes a table, such as .csv")


def write_output(job: Program | Pipeline, result: Result, output: str, raw: bool) -> None:
    if _makes_columns(job) and (graph := _graph_with_all_columns(result)) is not None:
        write_vertex_table(handle_of(graph), output, raw)
    else:
        result.write(output, raw=raw)


def _graph_with_all_columns(result: Result) -> Graph | None:
    """A last stage without `--into` adds its values as `value`, or else chooses the rows."""
    run, has_own_table = record_of(result), type(result).to_arrow is not Result.to_arrow
    if run.into is not None or not (has_own_table or run.output.kind is not None):
        return yielded_graph(result)
    if has_own_table and "id" not in result.to_arrow().column_names:
        warn("the last stage's table has no row for each vertex, so no --into column is written")
        return None
    name = "value"
    while name in result.input.vertex_columns:
        name += "_"
    return graph_with_values(result, name)
