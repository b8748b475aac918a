"""Notation, tables and files."""
