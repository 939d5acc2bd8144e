"""Read cell sizes from the files that people have, in four stages that run one way.

1. `formats`: bytes become lines of text or an array, or are named as a format that is not read.
2. `layout`: these become named columns, and rows that come in chunks.
3. `selection`: the columns are chosen and scanned. Each row is used, or has one reason why not.
4. `reading`: each group of rows becomes a `Reading`, with notes derived from the reasons.

A particle counter's file leaves nothing to guess, so `coulter` takes it from stage 1 to stage 4.
"""

from collections.abc import Mapping

from divrate.common.containers import Reading
from divrate.common.errors import InputError
from divrate.files.coulter import instrument_parts
from divrate.files.formats import Source, opened, recognise
from divrate.files.layout import lay_out
from divrate.files.options import Options
from divrate.files.reading import Part, table_parts
from divrate.files.selection import select
from divrate.files.table import Lookup, Table, read_lookup, read_table
from divrate.files.values import listing

__all__ = [
    "Lookup",
    "Options",
    "Part",
    "Table",
    "read_lookup",
    "read_samples",
    "read_sizes",
    "read_table",
]


def read_sizes(
    source: Source,
    *,
    column: str | int | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    counts: str | int | None = None,
    bins: str | None = None,
    total: float | None = None,
    diameters: bool = False,
    areas: bool = False,
    drop_duplicates: bool = False,
) -> Reading:
    r"""Read cell sizes from a table, a workbook, a .npy array or a Coulter counter's file.

    The format is recognised from the content. Where it is ambiguous, an `InputError` names the
    option that settles it, spelled as on the command line: ``--drop-duplicates`` is
    `drop_duplicates` here, and ``--no-header`` is ``header=False``.

    Parameters
    ----------
    source
        A path, "-" for standard input, or a file object opened in binary mode.
    column
        The column of sizes or bins, by name (case and stray spaces are ignored) or by position
        from 1. In a Multisizer overlay, the sample. Needed only if there are several.
    where
        Keep the rows with these values in these columns. The value 1 matches 1.0.
    sheet
        The sheet of a workbook, by name or by position from 1.
    delimiter
        One character, or "comma", "semicolon", "tab" or "space".
    decimal
        The decimal mark, "." or ",". The other may then separate thousands.
    encoding
        The encoding of text that is neither UTF-8, UTF-16 nor Windows-1252.
    header
        Whether the first row holds column names.
    counts
        The column of counts in a table of bins, or "none" if each row is one cell.
    bins
        Which point of each bin the table lists: "centres", "lower" or "upper".
    total
        The number of cells behind a table of frequencies.
    diameters
        Convert diameters to volumes of spheres. A Coulter file's are converted once in any case.
    areas
        Convert the areas of round cells in an image to volumes of spheres.
    drop_duplicates
        Count copied rows once. Rows that agree by chance are kept.

    Returns
    -------
    Reading
        The sizes or their histogram, with notes on what was used and dropped. Missing values
        are dropped; zero, negative and infinite sizes are left for the estimator to report.

    Examples
    --------
    >>> from io import BytesIO
    >>> import divrate
    >>> divrate.read_sizes(BytesIO(b"cell;length\n1;2,5\n2;NA\n3;3,25\n"))
    Reading of the input: 2 cells, length
      Read as semicolon-separated text (utf-8), with the header in line 1.
      Commas are decimal marks.
      Dropped 1 row with a missing size.
      Used 2 rows of column 'length'.
    """
    options = Options(
        sheets=() if sheet is None else (sheet,),
        columns=() if column is None else (column,),
        counts=() if counts is None else (counts,),
        where={} if where is None else where,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        header=header,
        bins=bins,
        total=total,
        diameters=diameters,
        areas=areas,
        drop_duplicates=drop_duplicates,
    )
    part, *others = read_samples(source, options)
    if others:
        names = listing(repr(each.group["sample"]) for each in (part, *others))
        raise InputError(f"This overlay holds several samples. Give --column one of: {names}.")
    if part.reading is None:
        raise InputError(part.error)
    return part.reading


def read_samples(source: Source, options: Options) -> list[Part]:
    """Read every sample in a file. A fault goes in its `Part`, unless it is that of them all."""
    parts, faults = [], []
    with opened(source) as file:
        for labels, one in options.each():
            try:
                with recognise(file, one) as content:
                    if not (found := instrument_parts(content, one)):
                        table = lay_out(content, one)
                        found = list(table_parts(table, select(table, one), one))
                parts += [part.signed(labels, file.sha256.result()) for part in found]
            except InputError as error:
                faults.append(error)
                parts.append(Part(labels, error=str(error)))
    if len(faults) == len(parts):
        raise faults[0]
    return parts
