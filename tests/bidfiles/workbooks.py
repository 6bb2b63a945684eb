import io

import openpyxl


def workbook(*sheets, formats=()):
    """An .xlsx file's bytes. The formats are for the first column, from row 2 down."""
    book = openpyxl.Workbook()
    for rows in sheets:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
        for row, number_format in enumerate(formats, 2):
            page.cell(row, 1).number_format = number_format
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
