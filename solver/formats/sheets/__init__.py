"""Tables as people keep them: Excel workbooks and CSV files."""
