"""The Tools menu of ldeannotate in KLayout.

This code runs in KLayout's own Python, which may be as old as 3.6 and has none of ldeannotate's
libraries. So it imports nothing from ldeannotate, and starts the installed command as a process.
"""
