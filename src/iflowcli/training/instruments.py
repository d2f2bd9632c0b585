"""Simulated instruments. Each takes planes of a scene, from 0 to about 1, and gives unrounded readings."""

import math

import numpy as np

from iflowcli.training.scenes import Field, Random, blurred, clouds, filtered, frequencies, log_uniform, white_noise

_MANY_PHOTONS = 40  # from here on, a normal distribution stands in for Poisson's


def _photons(light: Field, rng: Random) -> Field:
    """Shot noise."""
    light = light.clip(0)
    counts: Field = light + np.sqrt(light) * white_noise(light.shape, rng)
    are_few = light < _MANY_PHOTONS
    counts[are_few] = rng.poisson(light[are_few])
    return counts


def _through_optics(scene: Field, rng: Random) -> Field:
    return blurred(scene, log_uniform(rng, 0.4, 3), rng).clip(0) if rng.random() < 0.75 else scene


def _smeared(readings: Field, rng: Random) -> Field:
    """A slow amplifier mixes neighbours along a row; binning or registration does so both ways."""
    for axis, chance in ((-1, 0.3), (-2, 0.12)):
        if rng.random() < chance:
            readings = readings + rng.uniform(-0.15, 0.5) * (np.roll(readings, 1, axis) - readings)
    return readings


def _read_noise(shape: tuple[int, ...], rng: Random) -> Field:
    """Of a size near 1. The patterns that belong to the chip are the same in every plane."""
    planes, height, width = shape
    noise = white_noise(shape, rng)
    if rng.random() < 0.35:
        noise *= np.exp(rng.uniform(0.1, 0.5) * white_noise((height, width), rng))
    if rng.random() < 0.15:
        noise *= np.exp(rng.uniform(0.05, 0.3) * white_noise((width,), rng))
    for pattern, chance in (((width,), 0.3), ((planes, height, 1), 0.3), ((height, width), 0.2)):
        if rng.random() < chance:
            noise += log_uniform(rng, 0.1, 1.2) * white_noise(pattern, rng)
    if rng.random() < 0.12:
        across, down = (0.5, rng.choice([0, 0.5])) if rng.random() < 0.5 else rng.random(2)
        phase = across * np.arange(width) + down * np.arange(height)[:, None]
        noise += log_uniform(rng, 0.15, 1.5) * np.cos(2 * math.pi * phase).astype(np.float32)
    if rng.random() < 0.3:
        hit = rng.random(shape if rng.random() < 0.5 else (height, width), np.float32) < log_uniform(rng, 1e-4, 1e-2)
        noise += hit * np.exp(rng.uniform(1.5, 4) + white_noise(hit.shape, rng))
    return noise


def camera(scene: Field, rng: Random) -> Field:
    """A CCD or CMOS chip, above a dark level."""
    brightest = log_uniform(rng, 30, 60000)
    light = brightest * (_through_optics(scene, rng) + log_uniform(rng, 1e-4, 0.5))
    if rng.random() < 0.3:
        light *= 1 + log_uniform(rng, 0.002, 0.02) * white_noise(light.shape[1:], rng)
    read = log_uniform(rng, 1, 15)
    electrons = _smeared(_photons(light, rng) + read * _read_noise(light.shape, rng), rng)
    dark_noise = math.sqrt(read**2 + float(light.min()))
    gain = min(log_uniform(rng, 0.15, 30) / dark_noise, 1.2 * 65535 / float(light.max()))
    return gain * (electrons + (read * rng.uniform(-1, 2) if rng.random() < 0.2 else 50 * read))


def counter(scene: Field, rng: Random) -> Field:
    """Few photons, counted one by one or multiplied by a noisy gain."""
    light = log_uniform(rng, 1, 300) * (_through_optics(scene, rng) + log_uniform(rng, 1e-3, 1))
    counts = _photons(light, rng).round()
    if rng.random() < 0.5:
        return counts
    sharpness = log_uniform(rng, 1, 10)
    pulses = rng.standard_gamma(counts.clip(0) * sharpness, dtype=np.float32) / sharpness
    pulses = _smeared(pulses, rng) + log_uniform(rng, 0.02, 0.4) * (white_noise(light.shape, rng) + rng.uniform(-1, 8))
    return log_uniform(rng, 1, 60) * pulses


def scanner(scene: Field, rng: Random) -> Field:
    """A reconstruction from a limited band of frequencies, as in CT, or its magnitude, as in MRI."""
    radii = frequencies(scene.shape, rng)
    window = 1 / (1 + (radii / log_uniform(rng, 0.15, 0.7)) ** log_uniform(rng, 3, 24))
    colour = window * (radii + 0.02) ** rng.choice([0, 0.5])
    colour /= math.sqrt(np.mean(colour**2))
    noise = log_uniform(rng, 0.5, 60)
    signal = filtered(scene, window) * min(noise * log_uniform(rng, 8, 400), 50000)
    strength = noise * np.exp(rng.uniform(0, 0.5) * clouds((scene.shape[1], scene.shape[2]), 3, rng))
    readings: Field = signal + strength * filtered(white_noise(scene.shape, rng), colour)
    if rng.random() < 0.5:
        return readings + noise * rng.uniform(-1, 6)
    coils = np.sqrt(strength**2 * rng.choice([0, 0, 4, 14]) + readings**2)
    magnitude: Field = np.hypot(coils, strength * filtered(white_noise(scene.shape, rng), colour))
    return magnitude


def survey(scene: Field, rng: Random) -> Field:
    """A product that has next to no noise but its rounding, such as elevations or a simulation's output."""
    if rng.random() < 0.4:
        scene = blurred(scene, log_uniform(rng, 0.4, 2), rng)
    return log_uniform(rng, 8, 65000) * scene


def colour_camera(scene: Field, rng: Random) -> Field:
    """Three planes, R, G and B: a Bayer mosaic that is interpolated and developed, and perhaps given a gamma."""
    brightest = log_uniform(rng, 300, 200000)
    raw = _photons(brightest * _through_optics(scene, rng), rng)
    raw = (raw + log_uniform(rng, 1, 8) * white_noise(raw.shape, rng)) / brightest
    if rng.random() < 0.6:
        raw = _demosaiced(raw, rng)
    if rng.random() < 0.3:
        raw = blurred(raw, rng.uniform(0.3, 0.9), rng)
    mixing = np.eye(3) + rng.uniform(0, 0.9) * (np.eye(3) - rng.dirichlet([3, 3, 3], 3))
    colours: Field = np.tensordot(mixing.astype(np.float32), raw, 1).clip(0)
    if rng.random() < 0.6:
        colours = (colours + 0.003) ** 0.45 - 0.003**0.45
    return colours * float(rng.choice([1023, 4095, 16383, 65535, 65535])) * rng.uniform(0.5, 1.2)


def _demosaiced(colours: Field, rng: Random) -> Field:
    """From one channel at each pixel: green from its neighbours, and the others by their differences from it."""
    rows, columns = np.indices(colours.shape[1:])
    channel = (rows + rng.integers(2)) % 2 + (columns + rng.integers(2)) % 2

    def spread(plane: Field) -> Field:
        for axis in (0, 1):
            plane = plane + (np.roll(plane, 1, axis) + np.roll(plane, -1, axis)) / 2
        return plane

    green = colours[1] * (channel == 1)
    green += sum(np.roll(green, step, axis) for step in (1, -1) for axis in (0, 1)) / 4
    red, blue = (green + spread((colours[c] - green) * (channel == c)) for c in (0, 2))
    return np.stack([red, green, blue])


def resampled(readings: Field, rng: Random) -> Field:
    """Onto a finer or a turned grid, by the nearest pixel or bilinearly."""
    _, height, width = readings.shape
    zoom = 0.5 if rng.random() < 0.25 else rng.uniform(0.4, 1.1)
    turn = 0 if rng.random() < 0.6 else rng.uniform(-0.3, 0.3)
    rows, columns = np.indices((height, width), np.float32) + rng.random(2).astype(np.float32)[:, None, None]
    down, y = np.modf(zoom * (rows + turn * columns) + height * width)
    across, x = np.modf(zoom * (columns - turn * rows) + height * width)

    def corner(dy: int, dx: int) -> Field:
        return readings[:, (y.astype(np.intp) + dy) % height, (x.astype(np.intp) + dx) % width]

    if rng.random() < 0.35:
        return corner(0, 0)
    upper, lower = (corner(dy, 0) * (1 - across) + corner(dy, 1) * across for dy in (0, 1))
    blend: Field = upper * (1 - down) + lower * down
    return blend


def retouched(readings: Field, rng: Random) -> Field:
    """Smoothed, sharpened, or through a lossy wavelet coder; and then perhaps hit by cosmic rays."""
    _, height, width = readings.shape
    if rng.random() < 0.3 and height % 2 == 0 and width % 2 == 0:
        blocks = readings.reshape(-1, height // 2, 2, width // 2, 2)
        means = blocks.mean(axis=(2, 4), keepdims=True)
        step = (0.5 + float(np.median(np.abs(blocks - means)))) * log_uniform(rng, 0.5, 5)
        readings = (means + ((blocks - means) / step).round() * step).reshape(readings.shape)
    else:
        smooth = blurred(readings, log_uniform(rng, 0.5, 2), rng)
        readings = smooth + float(rng.choice([0, 0.3, 1.8])) * (readings - smooth)
    if rng.random() < 0.4:
        rays = (rng.random(readings.shape, np.float32) < log_uniform(rng, 3e-4, 1e-2)) * readings.std()
        rays *= np.exp(white_noise(readings.shape, rng))
        readings = readings + rays + rng.random() * np.roll(rays, 1, rng.integers(1, 3))
    return readings
