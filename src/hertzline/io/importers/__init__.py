"""Turns other people's files into series and cases."""
