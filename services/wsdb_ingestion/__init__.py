"""Ingestion: owns stations, contours, the other protected entities, and data versions."""
