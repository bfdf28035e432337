"""The files and messages that users bring: text, tables, times and bags."""
