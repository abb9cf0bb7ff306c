"""Measures xpaccel beside its peers. run.py is the command."""
