"""Charikar 2012 as the paper ran it."""

from kmlib.study.composed import textbook_route as textbook_route
