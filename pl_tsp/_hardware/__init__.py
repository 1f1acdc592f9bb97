"""Lowering, counting and exporting circuits."""
