"""The independent streams of random numbers behind a study's choices of rows."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """What the numbers are for."""

    TEST_ROWS = 1
    FLIPS = 2
    FOLDS = 3
    OUTLIERS = 4
    TRAINING_SAMPLE = 5
    TUNING_SAMPLE = 6

    def generator(self, seed: int, repeat: int) -> np.random.Generator:
        """The stream from its start, for one train/test split of a study with this seed."""
        return np.random.default_rng([seed, self.value, repeat])
