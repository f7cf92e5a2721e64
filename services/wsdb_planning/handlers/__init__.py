"""Handles events that one process acts on for all: new data versions, and high sites' plans."""
