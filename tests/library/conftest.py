import os

import libiflow
import pytest


@pytest.fixture(autouse=True)
def built_library():
    if not libiflow.CAN_BUILD and not os.environ.get("CI"):
        pytest.skip("needs make")
    libiflow.library()
