"""Repeated trials, their statistics, and traffic simulation."""
