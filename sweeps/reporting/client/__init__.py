"""What is handed to a client: the two-page summary and the workbook. Both only render a `Decision`."""
