"""A mesh turned into pixels once, so that each further map costs only an interpolation."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw

from ecohydro_solvers.arrays import Bools, Floats, Ints

_WIDEST, _TALLEST = 1400, 800


@dataclass(frozen=True, eq=False)
class Raster:
    """Square pixels over a mesh. Row 0 is at the bottom."""

    inside: Bools
    """Whether each pixel is on the mesh, shaped (row, column)."""
    corners: Ints
    """The three nodes around each pixel that is on the mesh."""
    weights: Floats
    pixel_m: float
    turn: float
    """How far the mesh was turned anticlockwise to fit the page, radians."""

    def sample(self, by_node: Floats) -> Floats:
        """Values by node as an image, linear within each triangle and NaN off the mesh."""
        image = np.full(self.inside.shape, np.nan)
        image[self.inside] = np.einsum("pk,pk->p", self.weights, by_node[self.corners])
        return image

    def every(self, step: int) -> "Raster":
        """Every `step`-th row and column, for a smaller map."""
        chosen = np.zeros_like(self.inside)
        chosen[::step, ::step] = True
        kept = chosen[self.inside]
        inside = self.inside[::step, ::step]
        return Raster(inside, self.corners[kept], self.weights[kept], self.pixel_m * step, self.turn)


def rasterise(x: Floats, y: Floats, triangles: Ints) -> Raster:
    """The pixels of a mesh, turned if that shows it markedly larger."""
    used = np.unique(triangles)
    points = (x - x[used].min()) + 1j * (y - y[used].min())
    turn = _best_turn(points[used])
    points = points * np.exp(1j * turn)
    points -= points[used].real.min() + 1j * points[used].imag.min()
    pixel_m = _pixel_size(points[used])
    corners = points[triangles] / pixel_m
    size = int(np.ceil(corners.real.max())), int(np.ceil(corners.imag.max()))

    image = Image.new("I", size, -1)
    pen = ImageDraw.Draw(image)
    for index, polygon in enumerate(corners.view(np.float64).tolist()):
        pen.polygon(polygon, fill=index)
    owner = np.asarray(image)
    inside = owner >= 0
    row, column = np.nonzero(inside)
    centres = column + 0.5 + 1j * (row + 0.5)
    weights = _barycentric(corners[owner[inside]] - centres[:, None])
    return Raster(inside, triangles[owner[inside]], weights, pixel_m, turn)


def _pixel_size(points: np.ndarray) -> float:
    return float(max(np.ptp(points.real) / _WIDEST, np.ptp(points.imag) / _TALLEST))


def _best_turn(points: np.ndarray) -> float:
    def cost(turn: float) -> float:
        """Coarse pixels matter most, and then a tall picture."""
        turned = points * np.exp(1j * turn)
        return _pixel_size(turned) ** 2 * float(np.ptp(turned.imag))

    best = min(np.radians(np.arange(-90.0, 90.0, 5.0)), key=cost)
    return float(best) if cost(best) < 0.6 * cost(0.0) else 0.0


def _barycentric(spokes: np.ndarray) -> Floats:
    """Weights of three corners, given as complex offsets from a point that may lie just outside them."""
    opposite = (np.roll(spokes, -1, axis=1).conj() * np.roll(spokes, -2, axis=1)).imag
    weights = np.maximum(opposite * np.sign(opposite.sum(axis=1, keepdims=True)), 1e-12)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
