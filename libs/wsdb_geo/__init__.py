"""Terrain, HAAT, propagation curves, contours and distances. Angles are degrees on GRS 80."""

from wsdb_compat import keep_old_names

keep_old_names()
