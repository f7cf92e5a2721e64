"""Fences that are costly to work on, around any place."""

import numpy as np
import shapely


def ring(lat, lon, radii_km):
    """A vertex at each radius, at even steps of bearing."""
    angles = np.linspace(0, 2 * np.pi, len(radii_km), endpoint=False)
    lats = lat + np.asarray(radii_km) * np.cos(angles) / 111.2
    lons = lon + np.asarray(radii_km) * np.sin(angles) / 111.2 / np.cos(np.radians(lat))
    return shapely.Polygon(np.column_stack([lons, lats]).round(7))


def circle(lat, lon, km, vertices=19_998):
    return ring(lat, lon, np.full(vertices, km))


def star(lat, lon, km, vertices=19_998, hub_km=None):
    return ring(lat, lon, np.resize([km, hub_km or km / 5], vertices))


def district(lat, lon, km, vertices=19_998, seed=0):
    """As rough at every scale as a boundary that follows rivers."""
    rng, waves = np.random.default_rng(seed), np.arange(1, vertices // 2 + 1)
    spectrum = np.exp(2j * np.pi * rng.random(waves.size)) / waves**1.2
    roughness = np.fft.irfft(np.append(0, spectrum), vertices)
    return ring(lat, lon, km * (0.75 + 0.25 * roughness / np.abs(roughness).max()))


def islands(lat, lon, km, across=63):
    steps = np.linspace(-km, km, across) / 111.2
    side = (steps[1] - steps[0]) / 2
    corners = ((lon + x, lat + y) for x in steps for y in steps)
    return shapely.MultiPolygon([shapely.box(x, y, x + side, y + side) for x, y in corners])
