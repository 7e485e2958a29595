"""An account of every table that is read: which of its columns are used, as what, and in which unit."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypedDict

from data.errors import listing

MOST_SHOWN = 60  # columns of one table, in a terminal


class ColumnUse(TypedDict):
    """One column. `used_as` is None if it is not used, and `unit` is the one in which its cells are read."""

    column: str
    used_as: str | None
    unit: str | None


class Account(TypedDict):
    """One table, as run.json holds it."""

    file: str
    rows: int
    columns: list[ColumnUse]


_LEDGER: ContextVar[list[Account] | None] = ContextVar("ledger", default=None)


@contextmanager
def accounting(ledger: list[Account]) -> Iterator[list[Account]]:
    """Gather the accounts of the tables that are read in this block."""
    token = _LEDGER.set(ledger)
    try:
        yield ledger
    finally:
        _LEDGER.reset(token)


def enter(*accounts: Account) -> None:
    """Hand accounts to the block that gathers them, if there is one."""
    if (ledger := _LEDGER.get()) is not None:
        ledger.extend(accounts)


def merged(ledger: Iterable[Account]) -> list[Account]:
    """Return one account for each table. One that is read for several purposes has the uses of all."""
    tables: dict[tuple, Account] = {}
    for account in ledger:
        key = account["file"], account["rows"], *(own["column"] for own in account["columns"])
        earlier = tables.get(key, account)["columns"]
        columns = [old if old["used_as"] else new for old, new in zip(earlier, account["columns"], strict=True)]
        tables[key] = Account(file=account["file"], rows=account["rows"], columns=columns)
    return list(tables.values())


def account_lines(account: Account) -> list[str]:
    """Return an account in words."""

    def described(own: ColumnUse) -> str:
        name = own["column"] if own["column"] == own["used_as"] else f'"{own["column"]}" as {own["used_as"]}'
        return f"{name} [{own['unit']}]" if own["unit"] else name

    used = [described(own) for own in account["columns"] if own["used_as"]]
    unused = [f'"{own["column"]}"' for own in account["columns"] if not own["used_as"]]
    return [
        f"{account['file']}: {account['rows']:,} {'row' if account['rows'] == 1 else 'rows'}",
        f"  used: {listing(used, MOST_SHOWN)}",
        *([f"  not used: {listing(unused, MOST_SHOWN)}"] if unused else []),
    ]
