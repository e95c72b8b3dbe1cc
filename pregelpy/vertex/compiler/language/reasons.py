"""Why a typed program does not compile: the refusals in the code that it can reach."""

from collections.abc import Iterator

from pregelpy.base.errors import Reason
from pregelpy.model.user_errors import reason_at
from pregelpy.vertex.compiler.language.inference import Specialization, TypedBlock
from pregelpy.vertex.compiler.language.site import Action, Choice, Emit, Stop
from pregelpy.vertex.compiler.language.types import NONE, Union

_CYCLE = Reason(problem="a value or a generator contains itself", advice="keep its parts in a list")


def reachable_blocks(specialization: Specialization) -> list[TypedBlock]:
    blocks, seen = [specialization.entry], {specialization.entry}
    for block in blocks:
        for target, _ in block.exit.edges if block.exit else ():
            if target not in seen:
                seen.add(target)
                blocks.append(target)
    return blocks


def reasons_in(specialization: Specialization) -> list[Reason]:
    return _Search().of_function(specialization)


class _Search:
    def __init__(self) -> None:
        self._found: dict[Specialization, list[Reason]] = {}

    def of_function(self, specialization: Specialization) -> list[Reason]:
        if specialization not in self._found:
            self._found[specialization] = [_CYCLE]
            self._found[specialization] = list(dict.fromkeys(self._placed(specialization)))
        return self._found[specialization]

    def _placed(self, specialization: Specialization) -> Iterator[Reason]:
        """A refusal within our own code gets the line of the user's that led to it."""
        function = specialization.function
        steps = (step for block in reachable_blocks(specialization) for step in block.steps)
        for offset, actions in sorted(steps, key=lambda step: step[0]):
            reasons = self._of_actions(actions)
            yield from (reason for reason in reasons if reason.file)
            for reason in [reason for reason in reasons if not reason.file][:1]:
                placed = reason_at(function.code, offset, reason.problem, reason.advice)
                yield placed if function.has_lines else reason

    def _of_actions(self, actions: list[Action]) -> list[Reason]:
        reasons = []
        for action in actions:
            if isinstance(action, Stop) and action.refusal:
                reasons.append(action.refusal.reason)
            elif isinstance(action, Emit) and action.callee:
                reasons += self.of_function(action.callee)
            elif isinstance(action, Choice):
                reasons += self._of_choice(action)
        return reasons

    def _of_choice(self, choice: Choice) -> list[Reason]:
        """An operation need not suit each member of a union: the others bail out if they come."""
        by_arm = [self._of_actions(arm.actions) for arm in choice.arms]
        works = any(
            arm.result and arm.case != NONE and not reasons
            for arm, reasons in zip(choice.arms, by_arm, strict=True)
        )
        excused = works and isinstance(choice.selector.type, Union)
        found = (reason for reasons in by_arm for reason in reasons)
        return [reason for reason in found if reason.file or reason is _CYCLE or not excused]
