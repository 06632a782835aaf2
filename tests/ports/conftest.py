"""`make test-ports` builds what these tests run."""

import pytest
from programs import answers_of, native


@pytest.fixture(scope="session")
def expected(tmp_path_factory):
    """The answers of the ordinary build, which the other tests hold to geometry."""
    return answers_of(native("release"), tmp_path_factory.mktemp("answers"))
