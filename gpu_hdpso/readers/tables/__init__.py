"""Read rows and columns, from text or a workbook, as points or a matrix."""
