"""Figures of fields and rays. Importing one of these modules imports Matplotlib."""
