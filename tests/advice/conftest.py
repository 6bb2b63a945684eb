from tests.clearing.conftest import command  # noqa: F401
