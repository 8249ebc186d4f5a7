"""The trained models, which ship as plain arrays beside the code that runs them."""

from functools import cache
from importlib import resources

import numpy as np


@cache
def shipped_weights(package: str, name: str) -> dict[str, np.ndarray]:
    with resources.files(package).joinpath(name).open("rb") as file:
        return {layer: array.astype(np.float32) for layer, array in np.load(file).items()}
