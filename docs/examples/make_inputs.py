"""Write the files that cylinder.json and from-files.json read."""

from pathlib import Path

import numpy as np
from PIL import Image

folder = Path(__file__).parent

x, y = np.indices((64, 32))
solid = np.hypot(x - 20, y - 15.5) < 6
Image.fromarray(solid.T[::-1]).save(folder / "cylinder.png")  # a picture's rows run downwards

x, y = np.indices((16, 16)) - 7.5
bump = np.exp(-(x**2 + y**2) / 8)
np.savez_compressed(folder / "pulse.npz", density=1 + 0.01 * bump, velocity=np.zeros((2, 16, 16)))
np.save(folder / "stirring.npy", 1e-4 * bump * np.array([-y, x]))
