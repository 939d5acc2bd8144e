"""Stage 3: choose the columns, and give every row a group or a reason why it is not used."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd

from divrate.common.errors import InputError
from divrate.files.layout import Layout, chunks
from divrate.files.layout.chunks import Mask, Rows
from divrate.files.options import Options
from divrate.files.selection.columns import Columns, Field, choose_columns, fields_of
from divrate.files.selection.duplicates import agreement, copies
from divrate.files.selection.rows import Reason, Reasons, sort_rows
from divrate.files.selection.scan import Scan, scan
from divrate.files.values import clean, listing, quoted, same

MAX_GROUPS = 10_000


@dataclass(frozen=True)
class Selection:
    columns: Columns
    fields: list[Field]  # the sizes or bins, any upper edges, any counts, and then the constants
    scan: Scan
    reasons: Reasons
    where: dict[str, str]
    groups: list[tuple[dict[str, str], Rows | slice]]  # each sample's labels and rows
    warnings: list[str]


def select(table: Layout, options: Options, thorough: bool = False) -> Selection:
    """Unless `thorough`, screen a large file for copied rows, and read it again if it has any."""
    by = [table.find(name, "--group-by") for name in options.group_by]
    where = {table.find(name, "--where"): clean(str(v)) for name, v in options.where.items()}
    if len(where) < len(options.where):
        raise InputError("--where names one column twice. For two of its values, use --group-by.")
    fixed = [table.find(name, "the value of each sample") for name in options.constants]
    columns = choose_columns(table, options, {*by, *where, *fixed})
    own = fields_of(table, columns, options.decimal)
    fields = own + [Field(i, table.notation(i, options.decimal)) for i in fixed]
    share = 1 if thorough or options.drop_duplicates else min(1, chunks.CHUNK / table.size)
    share *= len(table.headings) > 1 and not columns.side  # lone sizes and bins are never copies
    found = scan(table, fields, {*by, *where}, share)
    named = options.column is not None and not str(options.column).isdecimal()
    reasons, warnings = sort_rows(table, columns, found, named)

    data = reasons == Reason.USED
    shared = found.labels | dict(zip(fixed, found.numbers[len(own) :], strict=True))
    for i, first, last in table.merged:  # a merged label or constant holds for each of its rows
        top, end = np.searchsorted(found.rows["line"], [first, last + 1])
        if i in shared and top < end:
            shared[i][top:end] = shared[i][top]
    for i, labels in found.labels.items():
        if where.get(i) != "" and _fill_down(labels, data | (reasons == Reason.HEADING)):
            warnings.append(f"Empty cells of {table.label(i)} were given the label above them.")
    used = _matching(table, found.labels, where, data)
    reasons[data & ~used] = Reason.UNMATCHED
    reasons[used & np.all([np.isnan(x) for x in found.numbers[: len(own)]], 0)] = Reason.MISSING
    groups = list(_groups(table, {i: found.labels[i] for i in by}, used))
    chance = cache(partial(agreement, table.sample, columns.size))
    hashed, hashes = np.concatenate(found.hashes, axis=1)
    judged = np.zeros(reasons.size, bool)
    judged[hashed] = reasons[hashed] == Reason.USED
    for _, members in groups:
        rows = hashed[judged[hashed]] if isinstance(members, slice) else members[judged[members]]
        copied = copies(hashes[np.searchsorted(hashed, rows)], found.numbers[0][rows], chance)
        if copied.any() and share < 1:
            return select(table, options, thorough=True)
        reasons[rows[copied]] = Reason.DUPLICATE
    asked = {table.title(i): value for i, value in where.items()}
    return Selection(columns, fields, found, reasons, asked, groups, warnings)


def _fill_down(labels: pd.Categorical, data: Mask) -> bool:
    """Repeat labels that stand only where they change, as in wt, "", "", mutant, "", ""."""
    written = data & np.asarray(labels != "")
    codes = labels.codes[written]
    if not written[data.argmax()] or 2 * codes.size > data.sum() or (np.diff(codes) == 0).any():
        return False
    labels[:] = labels[written][np.cumsum(written) - 1]
    return True


def _matching(
    table: Layout, labels: Mapping[int, pd.Categorical], where: Mapping[int, str], used: Mask
) -> Mask:
    if not used.any():
        raise InputError(f"{table.name} has no rows of data left, only headings or summaries.")
    for i, value in where.items():
        used = used & labels[i].isin([text for text in labels[i].categories if same(value, text)])
    if not used.any():
        asked = " and ".join(f"{table.title(i)}={value}" for i, value in where.items())
        held = {i: listing(map(quoted, filter(None, labels[i].unique())), 12) for i in where}
        shown = "; ".join(f"{table.label(i)} holds {held[i]}" for i in where)
        raise InputError(f"No row of {table.name} has {asked}. Check --where: {shown}.")
    return used


def _groups(
    table: Layout, by: Mapping[int, pd.Categorical], used: Mask
) -> Iterator[tuple[dict[str, str], Rows | slice]]:
    """Yield each group's labels and rows, in order of first appearance."""
    if not by:
        yield {}, slice(None)
        return
    rows = np.flatnonzero(used)
    codes = np.zeros(rows.size, np.intp)
    for labels in by.values():
        codes = pd.factorize(codes * len(labels.categories) + labels.codes[rows])[0]
    if codes.max() >= MAX_GROUPS:
        fault = f"--group-by splits {table.name} into more than the limit of {MAX_GROUPS:,} groups"
        raise InputError(f"{fault}. Group by columns that label samples, not by measurements.")
    order = np.argsort(codes.astype(np.int16), kind="stable")  # a radix sort
    for members in np.split(rows[order], np.cumsum(np.bincount(codes))[:-1]):
        yield {table.title(i): labels[members[0]] for i, labels in by.items()}, members
