"""Results as text, tables, figures and reports."""
