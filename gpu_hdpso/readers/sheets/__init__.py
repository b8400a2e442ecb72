"""This package reads spreadsheets: xlsx, xls and ods."""
