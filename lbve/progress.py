"""Reports of how much of a long piece of work is done."""

from collections.abc import Callable

Progress = Callable[[float], None] | None
