"""What `drawsweep run` tells the Snakefile, by the environment, which cluster jobs inherit."""

import json
import os
from typing import NamedTuple, Self

_VARIABLE = "DRAWSWEEP_LAUNCH"


class Launch(NamedTuple):
    """The defaults describe plain `snakemake`."""

    configfiles: tuple[str, ...] = ()  # Snakemake would read them first, and only in UTF-8
    home: str = ""  # the user's folder, when the Snakefile is the package's
    quiet: bool = False

    @classmethod
    def current(cls) -> Self:
        return cls(*json.loads(os.environ.get(_VARIABLE, "[]")))

    def export(self) -> None:
        os.environ[_VARIABLE] = json.dumps(self)
