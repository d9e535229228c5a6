"""Analysing the results: the table, its statistics and the report."""
