# An intrinsic is defined with a first parameter that its callers do not pass.
from typing import Any

def leading_zeros(value: Any, /) -> Any: ...
