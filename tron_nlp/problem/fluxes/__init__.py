"""Flux laws: how much traffic flows at each density. A law is a file."""
