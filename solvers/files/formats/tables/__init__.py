"""Tables with headings, as CSV, TSV or xlsx."""
