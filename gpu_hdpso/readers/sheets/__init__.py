"""Read spreadsheets: xlsx, xls and ods."""
