# Amaranth makes its attributes at run time, so types inferred from its source are wrong.
from typing import Any

def __getattr__(name: str) -> Any: ...
