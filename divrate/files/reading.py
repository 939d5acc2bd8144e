"""Stage 4: make a `Reading` of each group of rows, with an account of the rows not used."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from divrate.common.arrays import Array
from divrate.common.containers import Histogram, Reading
from divrate.common.errors import InputError
from divrate.common.text import plural
from divrate.files.bins import bin_edges, histogram, sphere_volumes
from divrate.files.columns import SHARE
from divrate.files.layout import Layout
from divrate.files.options import Options
from divrate.files.rows import Rows
from divrate.files.selection import Reason, Selection
from divrate.files.values import could_be_thousands, listing, number, quoted

BIN_NAME = re.compile(r"(?:bin|channel) (volume|diameter) \((lower|center|upper)\)", re.I)


@dataclass(frozen=True)
class Part:
    """One sample of a file, told by its `group`: its `reading` and `constants`, or an `error`."""

    group: Mapping[str, str]
    reading: Reading | None = None
    error: str | None = None
    constants: Mapping[str, float] = field(default_factory=dict)

    def signed(self, labels: dict[str, str], sha256: str) -> "Part":
        """Add the `labels` of a repeated flag, and pass the group and checksum to the reading."""
        group, read = {**labels, **self.group}, self.reading
        read = read and replace(read, group={**read.group, **group}, sha256=sha256)
        return replace(self, group=group, reading=read)


def table_parts(table: Layout, chosen: Selection, options: Options) -> Iterator[Part]:
    heading = table.headings[chosen.columns.size]
    column = table.title(chosen.columns.size) + (f" ({heading.unit})" if heading.unit else "")
    counter = BIN_NAME.search(full := " ".join([*heading.parts, column]))  # a Multisizer's name
    convert = (
        options.diameters or options.areas or bool(counter and counter[1].lower() == "diameter")
    )
    notes, warnings = _account(table, chosen, options)
    diameter, volume = (re.search(word, full, re.I) for word in ("diam|radius", r"\bvol|\bfl\b"))
    kind = "areas" if options.areas else "diameters"
    if options.areas and diameter:
        raise InputError(f"{quoted(column)} is no area. Pass --diameters in place of --areas.")
    if convert and volume and not diameter:
        warnings.append(f"{quoted(column)} is named like a volume, yet --{kind} converted it.")
    if diameter and not (convert or volume or "feret" in full.lower()):  # a rod's is its length
        warnings.append(f"Volumes halve, but {quoted(column)} was used as it is. See --diameters.")
    column = f"volume from {column}" if convert else column
    for labels, rows in chosen.groups:
        group = _Group(table, chosen, options, rows, list(notes), list(warnings))
        for name in (name for name in labels if not labels[name]):
            group.warnings.append(f"These rows have no {quoted(name)}, and may be of any sample.")
        try:
            group.check()
            constants = dict(group.constants())
            sizes = group.bins(convert) if chosen.columns.side else group.sizes(convert)
        except InputError as error:
            yield Part(labels, error=str(error))
            continue
        group.notes.extend([f"{kind.title()} were converted to volumes of spheres."] * convert)
        reading = Reading(sizes=sizes, source=table.name, column=column, group=chosen.where)
        reading = replace(reading, notes=tuple(group.notes), warnings=tuple(group.warnings))
        yield Part(labels, reading, None, constants)


def _account(table: Layout, chosen: Selection, options: Options) -> tuple[list[str], list[str]]:
    """Return the notes and warnings that all the samples of a table share."""
    found, notes = chosen.scan, [table.note]
    warnings = [*table.warnings, *chosen.columns.warnings, *chosen.warnings]
    commas = [cell for cell in table.sample[chosen.columns.size] if "," in cell]
    if commas and chosen.fields[0].notation.decimal == ",":
        notes.append("Commas are decimal marks.")
        if could_be_thousands(commas) and table.delimiter != ";" and not options.decimal:
            remedy = "Pass --decimal '.' if the commas separate thousands, or --decimal ',' if not."
            warnings.append(f"{quoted(commas[0])} was read as {number(commas[0])}. {remedy}")
    rows = {r: np.flatnonzero(chosen.reasons == r).tolist() for r in Reason if r > Reason.UNMATCHED}
    for row in rows[Reason.OTHER_TABLE][:1]:
        stop = f"Another table starts in {table.place(found.rows['line'][row])}, and was not read."
        (notes if chosen.columns.side else warnings).append(stop)
    labels = listing({quoted(found.statistics[row][1]): 0 for row in rows[Reason.SUMMARY]}, 8)
    unmatched = int(np.count_nonzero(chosen.reasons == Reason.UNMATCHED))
    for n, verb, noun, rest in [
        (len(rows[Reason.HEADING]), "Skipped", "row", " of titles or repeated names"),
        (len(rows[Reason.SUMMARY]), "Dropped", "summary row", f": {labels}"),
        (len(rows[Reason.REMARK]), "Dropped", "last row", " with no size or index"),
        (found.skipped, "Skipped", "empty or comment row", ""),
        (unmatched, "Left out", "row", " that --where does not match"),
    ]:
        notes += [f"{verb} {plural(n, noun)}{rest}."] if n else []
    return notes, warnings


@dataclass(frozen=True)
class _Group:
    """The `rows` of one sample, which adds its own `notes` and `warnings` as it is read."""

    table: Layout
    chosen: Selection
    options: Options
    rows: Rows | slice
    notes: list[str]
    warnings: list[str]

    def check(self) -> None:
        """Refuse text among the numbers, and rows whose cells have shifted."""
        table, found = self.table, self.chosen.scan
        for wanted, strays in zip(self.chosen.fields, found.strays, strict=True):
            if rows := self._own(np.fromiter(strays, np.intp)):
                place, text = table.place(found.rows["line"][rows[0]]), strays[rows[0]]
                more = f" (the first of {len(rows):,} such cells)" if len(rows) > 1 else ""
                remedy = "Write a plain number there, or NA if the value is missing."
                if number(text) is not None:
                    remedy = "Use one decimal mark throughout, and name it with --decimal."
                remedy += "".join(f" {text}" for text in self.warnings if "blocks of rows" in text)
                raise InputError(
                    f"{place.capitalize()} of {table.name} has {quoted(text)} in "
                    f"{table.label(wanted.column)}, which is not a number like the others{more}. "
                    + remedy
                )
        if rows := self._own(np.flatnonzero(found.rows["short"])):
            line = found.rows["line"][rows[0]]
            if table.delimiter == " ":
                raise InputError(f"Line {line} of {table.name} has too few cells. Fill in NA.")
            seen = f"Found {plural(len(rows), 'row')} with too few cells, first in line {line}"
            self.warnings.append(f"{seen}. The last were taken as absent; is the file cut short?")

    def constants(self) -> Iterator[tuple[str, float]]:
        for k, name in enumerate(self.options.constants, -len(self.options.constants)):
            values = np.unique(self._field(k, Reason.MISSING, Reason.DUPLICATE))
            if (values := values[~np.isnan(values)]).size != 1:
                raise InputError(
                    f"Column {quoted(name)} of {self.table.name} must have one value for a sample, "
                    f"not {listing(map(str, values), 4) or 'none'}. Correct it, or use --group-by."
                )
            yield name, float(values[0])

    def sizes(self, convert: bool) -> Array:
        label, drop = self.table.label(self.chosen.columns.size), self.options.drop_duplicates
        if not (sizes := self._field(0) if drop else self._field(0, Reason.DUPLICATE)).size:
            raise InputError(f"In {self.table.name}, {label} has only missing values here.")
        reasons = self.chosen.reasons[self.rows]
        if n := int(np.count_nonzero(reasons == Reason.MISSING)):
            self.notes.append(f"Dropped {plural(n, 'row')} with a missing size.")
        if (n := int(np.count_nonzero(reasons == Reason.DUPLICATE))) and drop:
            self.notes.append(f"Dropped {plural(n, 'duplicate row')}.")
        elif drop:
            self.notes.append("Found no duplicate rows; sizes that are equal by chance are kept.")
        elif n:
            self.warnings.append(
                f"Of {sizes.size:,} rows, {n:,} repeat an earlier row in every column. Cells "
                "counted twice make the bands too narrow: --drop-duplicates counts each once."
            )
        self.notes.append(f"Used {plural(sizes.size, 'row')} of {label}.")
        return sphere_volumes(sizes, self.options.areas) if convert else sizes

    def bins(self, convert: bool) -> Histogram:
        table, columns, total = self.table, self.chosen.columns, self.options.total
        assert columns.counts is not None
        heading, both = table.headings[columns.counts], columns.upper is not None
        upper, counts = self._field(1) if both else None, self._field(1 + both)
        edges, counts, doubts = bin_edges(self._field(0), upper, counts, columns.side, table.name)
        if "density" in heading.words or heading.words == "pdf":
            counts = counts * np.diff(edges)
        shares = bool(SHARE.fullmatch(heading.words)) or "%" in heading.words + heading.unit
        edges = sphere_volumes(edges, self.options.areas) if convert else edges
        result, notes = histogram(edges, counts, table.name, shares, total)
        if "freq" in heading.words and result.n == 100 and total is None:
            doubts.append("The counts sum to 100. If they are percentages, pass --total.")
        side = "edges" if both else columns.side.replace("er", "er edges")
        source = f"from {table.label(columns.size)}, counts from {table.label(columns.counts)}"
        self.notes.extend([f"Bins: {side} {source}.", *notes])
        self.warnings.extend(doubts)
        return result

    def _field(self, k: int, *also: Reason) -> Array:
        """Return the numbers of field `k` in the rows that are used, or have a reason in `also`."""
        numbers, reasons = self.chosen.scan.numbers[k][self.rows], self.chosen.reasons[self.rows]
        return numbers[np.isin(reasons, (Reason.USED, *also))] if reasons.any() else numbers

    def _own(self, rows: Rows) -> list[int]:
        rows = rows[self.chosen.reasons[rows] < Reason.UNMATCHED]
        return list(rows if isinstance(self.rows, slice) else np.intersect1d(rows, self.rows))
