"""Pass a signal through a system's stages, and lay what leaves them over what entered."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from hansim.base.cache import digest
from hansim.base.errors import HansimError, InputError, about
from hansim.base.findings import Findings
from hansim.base.frozen import altered
from hansim.base.parameters import Parameters
from hansim.fidelity.comparison import Comparison, compare_anywhere, freed
from hansim.model.builtin import Builtin, Decoder, RunContext, Sent, has_circuit
from hansim.model.guard import applied, value_of
from hansim.model.stages import Composite, Stage, given_type, is_one_circuit, stages_of
from hansim.signals.events import Events
from hansim.signals.waveform import Waveform


class Step(NamedTuple):
    """One stage's part in a run: what it was given, and what it found."""

    stage: Stage
    context: RunContext
    x: Any
    findings: Findings


@dataclass(frozen=True, eq=False)
class Pipeline:
    """`designs` are the stages' blocks as designed, and `nears` those of a like design, or None.

    Where `names_blocks`, an error says which block it comes from.
    """

    stages: Sequence[Stage]
    designs: Sequence[Parameters]
    nears: Sequence[Parameters | None]
    context: RunContext
    names_blocks: bool

    def checks(self) -> list[str]:
        """What the blocks have to say before any of them runs."""
        warnings = []
        for place, stage in enumerate(self.stages):
            if isinstance(stage.block, Builtin):
                with self.naming(stage):
                    warnings += stage.block.check(
                        altered(self.context, nominal=self.designs[place])
                    )
        return warnings

    def steps(self, x: Any, first: int = 0, stop: int | None = None) -> list[Step]:
        """Apply the stages in turn, or those from place `first` to before `stop`."""
        nodes, steps = _nodes_by_stage(self.stages, self.context.save), []
        for place, stage in list(enumerate(self.stages))[first:stop]:
            context, block = self._context(place, x, nodes[place]), stage.block
            with self.naming(stage):
                if isinstance(block, Builtin):
                    findings = block.run(x, context)
                else:
                    findings = applied(block, x, context)
            steps.append(Step(stage, context, x, findings))
            x = findings.value
        return steps

    def compare(self, values: Sequence[Any]) -> Comparison:
        """The score of the last of the values that passed from stage to stage."""
        sent, last = last_events(values), self.stages[-1].block
        stimulus = sent.source.first if isinstance(sent, Sent) else self.context.stimulus
        expected = self.context.nominal_metrics.get("delay_s")
        if isinstance(last, Decoder) and isinstance(sent, Sent) and sent.source is stimulus:
            found = last.compare(sent, values[-1])
            # A converter's own score may leave out its front end. A chain's does not.
            if self.context.alone or found.stimulus is stimulus:
                return freed(found, expected, known=expected is None and self._is_built_in)
        return compare_anywhere(stimulus, values[-1], expected)

    def without_offset(self) -> Waveform:
        """The output of a second run, which differs only in having no electrode offset."""
        stimulus = self.context.stimulus
        volts = self.context.feed.electrode_offset * (stimulus.electrode_gain or 0.0)
        level = stimulus.remembered(
            "no offset", lambda: replace(stimulus, waveform=stimulus.waveform.scaled(1, -volts))
        )
        twin = replace(self.trial, context=replace(self.trial.context, stimulus=level))
        return twin.steps(level.waveform)[-1].findings.value

    @functools.cached_property
    def _is_built_in(self) -> bool:
        return all(isinstance(s.block, Builtin) and not s.block.identity() for s in self.stages)

    @functools.cached_property
    def trial(self) -> "Pipeline":
        """The same for a value that is only tried: no figures, no nodes and no solver check."""
        return replace(self, context=replace(self.context, brief=True, save=(), checked=False))

    @contextmanager
    def naming(self, stage: Stage) -> Iterator[None]:
        try:
            yield
        except HansimError as error:
            if not self.names_blocks or str(error).startswith("Block '"):
                raise
            raise about(f"Block '{stage.owner}'", error) from error.__cause__

    def _context(self, place: int, x: Any, nodes: tuple[str, ...]) -> RunContext:
        stage, metrics = self.stages[place], self.context.nominal_metrics
        if self.names_blocks:
            own = {k.removeprefix(f"{stage.owner}."): v for k, v in metrics.items() if "." in k}
            metrics = {**metrics, **own}
        return altered(
            self.context,
            seed=self._seed(stage, self.context.seed),
            nominal_seed=self._seed(stage, self.context.nominal_seed),
            save=nodes,
            nominal=self.designs[place],
            nominal_metrics=metrics,
            near=self.nears[place],
            downstream=functools.partial(self._downstream, place, x),
        )

    def _seed(self, stage: Stage, seed: int) -> int:
        """Two blocks with one seed would add the same noise.

        The first converter and the user's first block have the run's own, as they would alone.
        """
        if self.context.alone:
            return seed
        builtin = isinstance(stage.block, Builtin)
        first = next(other for other in self.stages if isinstance(other.block, Builtin) == builtin)
        return seed if first.owner == stage.owner else int(digest([str(seed), stage.owner])[:7], 16)

    def _downstream(self, place: int, x: Any, value: Any) -> Comparison:
        value = value_of(value, given_type(self.stages[place].block))
        steps = self.trial.steps(value, place + 1) if place + 1 < len(self.stages) else []
        return self.compare([x, value, *(step.findings.value for step in steps)])


def last_events(values: Sequence[Any]) -> Events | None:
    return next((value for value in reversed(values) if isinstance(value, Events)), None)


def pipeline_of(
    system: Composite, design: Composite, near: Composite | None, context: RunContext
) -> Pipeline:
    stages = stages_of(system)
    if [stage.path for stage in stages_of(design)] != [stage.path for stage in stages]:
        raise InputError(
            "This board has other blocks than its design, so the two cannot be compared."
        )
    alike = {(s.path, type(s.block)): s.block for s in stages_of(near)} if near else {}
    return Pipeline(
        stages,
        [stage.block for stage in stages_of(design)],
        [alike.get((stage.path, type(stage.block))) for stage in stages],
        context,
        names_blocks=bool(stages[0].prefix) or not is_one_circuit(system),
    )


def _nodes_by_stage(stages: Sequence[Stage], save: Sequence[str]) -> list[tuple[str, ...]]:
    """A node may begin with its block's name, and must if several blocks have circuits."""
    nodes: list[tuple[str, ...]] = [() for _ in stages]
    for node in save:
        name, _, inner = node.partition(".")
        if places := [k for k, s in enumerate(stages) if s.prefix and s.path[0] == name and inner]:
            node = inner
        else:
            circuits = {stage.owner for stage in stages if has_circuit(stage.block)}
            if len(circuits) > 1:
                raise InputError(f"Say whose node '{node}' is, as in {min(circuits)}.{node}.")
            places = [k for k, s in enumerate(stages) if s.owner in circuits or not circuits]
        claimed = [
            k for k in places if isinstance(b := stages[k].block, Builtin) and b.has_node(node)
        ]
        nodes[(claimed or places)[0]] += (node,)
    return nodes
