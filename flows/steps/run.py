"""One run's table of pylons, and the calling of steps on it as their contracts say."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import ParamSpec, TypeVar

import pandas as pd

from data.contracts import Contract
from data.errors import Problems, listing
from data.findings.cells import FINDINGS, NO_FINDINGS
from data.formats.accounts import Account, accounting
from data.memory import release_memory
from data.project.settings import Settings
from flows.render.terminal import show_step
from flows.steps.jobs import CHUNK_PYLONS, Chunks, Runner
from flows.steps.step import Added, Context, Step

P = ParamSpec("P")
T = TypeVar("T")


class Run:
    """Calls `steps` in their order. The first reads the register, and one that is passed over adds blanks.

    Raises a ValueError at once if a step reads a column that no earlier one adds, or adds one that exists
    without reading it.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        settings: Settings,
        runner: Runner,
        chunk_pylons: int = CHUNK_PYLONS,
        quiet: bool = False,
    ) -> None:
        self.settings, self.warnings, self.problems = settings, list[str](), Problems()
        self.accounts = list[Account]()
        self._runner, self._chunk_pylons, self._quiet = runner, chunk_pylons, quiet
        self._counts: dict[str, Counter[str]] = {}
        self._register, self._columns = dict[str, pd.Series](), dict(pd.DataFrame(NO_FINDINGS, []))
        self._placed = pd.Series(True, [])
        self._waiting, self._first = {own.name: own.contract(settings) for own in steps}, steps[0].name
        added_by, self._after, self._made_by = dict[str, set[str]](), {self._first: set[str]()}, dict[type, str]()
        for name, contract in list(self._waiting.items())[1:]:
            missing = {*contract.reads} - {*added_by} | {*contract.given} - {*self._waiting[self._first].adds}
            if wrong := missing | ({*contract.adds} - {*contract.reads}) & {*added_by}:
                raise ValueError(
                    f"step {name}: no earlier step adds, or one has added already: {listing(sorted(wrong))}"
                )
            self._after[name] = {step for own in contract.reads for step in added_by[own]} | (
                {self._first} if contract.given else set()
            )
            added_by |= {own: {*added_by.get(own, ()), name} for own in contract.adds}

    def table(self, given: Sequence[str], reads: Sequence[str] = ()) -> pd.DataFrame:
        """Return these columns of the register and of the steps so far, with the FINDINGS."""
        columns = {name: self._register[name] for name in given}
        return pd.DataFrame(columns | {name: self._columns[name] for name in (*reads, *FINDINGS)}, copy=False)

    def step(self, step: Step[P, T], *arguments: P.args, **options: P.kwargs) -> T:
        """Call a step, add its columns to the table, and return its product."""
        contract, pylons = self._turn_of(step)
        after = self._after[step.name] | {self._made_by[type(own)] for own in arguments if type(own) in self._made_by}
        with show_step(step.title, self._quiet) as advance:
            release_memory()
            context = Context(self.settings, Chunks(step.name, self._runner, self._chunk_pylons, self._counts, advance))

            def work() -> Added[T]:
                with accounting(self.accounts):
                    return step.function(pylons.copy(deep=False), context, *arguments, **options)

            added = self._runner.call(step.name, step.function.__doc__ or "", sorted(after), work, not step.chunked)
            findings = {name: added.pylons[name] for name in FINDINGS}
            if step.name == self._first:
                self._register, self._columns = contract.checked(added.pylons, added.pylons), findings
                self._placed = self._register["lon"].notna()
            else:
                self._add(contract, contract.checked(pylons, added.pylons) | findings)
        del self._waiting[step.name]
        self.warnings += added.warnings
        if added.product is not None:
            self._made_by[type(added.product)] = step.name
        return added.product

    def attempt(self, step: Step[P, T], *arguments: P.args, **options: P.kwargs) -> T | None:
        """Call a step, but keep a fault in the input in `problems`, so that the user hears of all faults at once."""
        with self.problems.gathered():
            if not step.placed_only or self._placed.any():
                return self.step(step, *arguments, **options)
        return None

    def _turn_of(self, step: Step) -> tuple[Contract, pd.DataFrame]:
        """Return a step's contract and its table. Columns that no step will read any more are let go."""
        for name in list(self._waiting)[: list(self._waiting).index(step.name)]:
            self._add(self._waiting.pop(name), {})
        later, contract = self._waiting.values(), self._waiting[step.name]
        if step.name != self._first:
            self._register = {name: self._register[name] for own in later for name in own.given}
            needed = {*FINDINGS, *(name for own in later for name in own.reads)}
            self._columns = {name: column for name, column in self._columns.items() if name in needed}
        pylons = self.table(contract.given, contract.reads)
        return contract, pylons[self._placed] if step.placed_only and not self._placed.all() else pylons

    def _add(self, contract: Contract, found: Mapping[str, pd.Series]) -> None:
        """Add a step's columns. Where `found` lacks a row or a column, the register's value stands, or else a blank."""
        rows = self._placed.index
        for name in (*contract.adds, *FINDINGS):
            if (own := found.get(name)) is not None and len(own) == len(rows):
                self._columns[name] = own
                continue
            is_revised = name in FINDINGS or name in contract.reads
            known = self._columns if is_revised else self._register if name in contract.given else None
            rest = pd.Series(contract.blank(name), rows, contract.adds[name]) if known is None else known[name]
            self._columns[name] = rest if own is None else pd.concat([own, rest.drop(own.index)]).sort_index()
