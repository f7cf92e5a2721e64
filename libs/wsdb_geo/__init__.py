"""Terrain, HAAT, propagation curves, contours and distances. Angles are degrees on GRS 80."""
