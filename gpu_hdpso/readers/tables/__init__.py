"""This package reads rows and columns, from text or a workbook, as points or a matrix."""
