"""Warnings about how a channel moves. No value is changed."""
