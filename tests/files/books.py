"""Write workbooks from rows by sheet.

`merged` lists cells merged downwards as (column, first row, last row), from 0. `far` is one more
cell on each sheet, as (row, column, value); with the value None it is empty and bold.
Hidden rows and columns count from 0 too.
"""

import io
import zipfile
from csv import writer
from xml.sax.saxutils import escape

import openpyxl
import xlwt


def grid(*blocks):
    """Return the rows of a sheet with each block of rows at its place: (row, column, rows)."""
    cells = {
        (top + r, left + c): value
        for top, left, rows in blocks
        for r, row in enumerate(rows)
        for c, value in enumerate(row)
    }
    height, width = (max(place[k] for place in cells) + 1 for k in (0, 1))
    return [[cells.get((r, c)) for c in range(width)] for r in range(height)]


def csv(sheets, delimiter=","):
    """Return the one sheet as a spreadsheet program exports it, with decimal commas beside ;."""
    (rows,), point = sheets.values(), "," if delimiter == ";" else "."
    text = io.StringIO()
    for row in grid((0, 0, rows)):
        cells = [str(x).replace(".", point) if isinstance(x, float) else x for x in row]
        writer(text, delimiter=delimiter).writerow(cells)
    return text.getvalue().encode()


def xlsx(sheets, merged=(), far=None, hidden_rows=(), hidden_columns=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for column, first, last in merged:
            letter = openpyxl.utils.get_column_letter(column + 1)
            sheet.merge_cells(f"{letter}{first + 1}:{letter}{last + 1}")
        for r in hidden_rows:
            sheet.row_dimensions[r + 1].hidden = True
        for c in hidden_columns:
            sheet.column_dimensions[openpyxl.utils.get_column_letter(c + 1)].hidden = True
        if far:
            sheet.cell(far[0] + 1, far[1] + 1, far[2]).font = openpyxl.styles.Font(bold=True)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def xls(sheets, merged=(), far=None, hidden_rows=(), hidden_columns=()):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title, cell_overwrite_ok=True)
        for column, first, last in merged:
            sheet.merge(first, last, column, column)
        for r, row in enumerate(rows):
            for c, value in enumerate(row):
                if value is not None:
                    sheet.write(r, c, value)
        for line in [*map(sheet.row, hidden_rows), *map(sheet.col, hidden_columns)]:
            line.hidden = True
        if far:
            sheet.write(*far, xlwt.easyxf("font: bold on"))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods(sheets, merged=(), far=None, hidden_rows=(), hidden_columns=()):
    def cell(value, r, c):
        if any(c == column and first < r <= last for column, first, last in merged):
            return "<table:covered-table-cell/>"
        spans = [last - first + 1 for column, first, last in merged if (column, first) == (c, r)]
        start = "<table:table-cell" + "".join(f' table:number-rows-spanned="{n}"' for n in spans)
        if isinstance(value, str):
            text = f"<text:p>{escape(value)}</text:p>"
            return f'{start} office:value-type="string">{text}</table:table-cell>'
        number = f' office:value-type="float" office:value="{value}"'
        return f"{start}{'' if value is None else number}/>"

    def row(cells, times=1, hidden=False):
        start = f'table:number-rows-repeated="{times}" table:visibility="{visibility[hidden]}"'
        return f"<table:table-row {start}>{cells or '<table:table-cell/>'}</table:table-row>"

    body, visibility = "", {False: "visible", True: "collapse"}
    for title, rows in sheets.items():
        lines = ["".join(cell(x, r, c) for c, x in enumerate(xs)) for r, xs in enumerate(rows)]
        body += f'<table:table table:name="{title}">'
        for c in range(max(hidden_columns, default=0) + 1):
            body += f'<table:table-column table:visibility="{visibility[c in hidden_columns]}"/>'
        body += "".join(row(line, hidden=r in hidden_rows) for r, line in enumerate(lines))
        if far:
            gap = f'<table:table-cell table:number-columns-repeated="{far[1]}"/>'
            body += row("", far[0] - len(rows)) + row(gap + cell(far[2], *far[:2]))
        body += "</table:table>"
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )
    body = f"<office:body><office:spreadsheet>{body}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        content = f"<office:document-content {spaces}>{body}</office:document-content>"
        archive.writestr("content.xml", content)
    return stream.getvalue()
