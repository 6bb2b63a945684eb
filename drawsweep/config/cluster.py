"""The `cluster:` section: where a study's tasks run."""

import re
import shlex
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    model_validator,
)

from drawsweep.config.fields import ListOf, Number, Section, Whole

SECONDS_WORTH_PROCESSES = 6  # of one core's work; worker processes take about three to start


def _matching(pattern: str, example: str) -> Any:
    """Text that goes into a job script must not be able to start a line or a command there."""

    def check(given: str) -> str:
        if not re.fullmatch(pattern, given):
            raise ValueError(f"expected something like {example}, not {given!r}.")
        return given

    return AfterValidator(check)


def _with_closed_quotes(directive: str) -> str:
    try:
        shlex.split(directive, comments=True)
    except ValueError:
        raise ValueError(f"close the quotation in {directive!r}.") from None
    return directive


def _port_or_switch(given: Any) -> bool | int:
    text = str(given).lower()  # Snakemake's --config hands nested values over as text
    if text in ("true", "false"):
        return text == "true"
    if not (text.isdecimal() and int(text) < 2**16):
        raise ValueError(f"expected a port such as 8787, true or false, not {given!r}.")
    return int(text) or True


Dashboard = Annotated[bool | int, BeforeValidator(_port_or_switch)]
Text = Annotated[str, BeforeValidator(str)]
Name = Annotated[Text, _matching(r"[\w.,:@+-]+", "a single word")]
Memory = Annotated[Text, _matching(r"(?i)\d+(\.\d+)? ?[kmgt]i?b?", "8GB")]
Walltime = Annotated[Text, _matching(r"(\d+-)?\d+(:\d+){0,2}", "1:30:00")]
Directive = Annotated[
    Text, _matching(r"-[^\r\n]+", "--qos=long"), AfterValidator(_with_closed_quotes)
]
Address = Annotated[Text, _matching(r"((tcp|tls)://)?[\w.:\[\]-]+:\d+", "tcp://node1:8786")]


class Local(Section):
    """Worker processes on this machine. By default their threads fill the run's cores."""

    workers: Annotated[Whole, Field(ge=1)] | None = None
    threads: Annotated[Whole, Field(ge=1)] | None = None


class Slurm(Section):
    jobs: Annotated[Whole, Field(ge=1)] = 2
    cores: Annotated[Whole, Field(ge=1)] = 1
    memory: Memory | None = None
    walltime: Walltime | None = None
    queue: Name | None = None
    account: Name | None = None
    interface: Name | None = None
    directives: ListOf[Directive] = ()
    tls: bool = True
    start_timeout: Annotated[Number, Field(gt=0)] = 1800

    @property
    def has_memory_per_unit(self) -> bool:
        """Whether a directive asks for memory by CPU or GPU, which Slurm refuses beside --mem."""
        return any(re.search(r"(^|\s)--mem-per-", directive) for directive in self.directives)

    @model_validator(mode="after")
    def _check_one_memory(self) -> Self:
        if self.memory and self.has_memory_per_unit:
            raise ValueError(
                "give either memory or a --mem-per-cpu (or -gpu) directive. Slurm refuses both."
            )
        return self


class Cluster(Section):
    """With no key, a cluster on this machine."""

    local: Local | None = None
    address: Address | None = None
    slurm: Slurm | None = None
    dashboard: Dashboard | None = None  # with None, long work has one on any free port

    @property
    def is_local(self) -> bool:
        return not (self.address or self.slurm)

    @model_validator(mode="after")
    def _check_one_kind(self) -> Self:
        kinds = [kind for kind in ("local", "address", "slurm") if getattr(self, kind)]
        if len(kinds) > 1:
            raise ValueError(f"give either {kinds[0]} or {kinds[1]}, not both.")
        return self


def _named_cluster(given: Any) -> Any:
    if given == "local":
        return {}
    if given == "slurm":
        return {"slurm": {}}
    if isinstance(given, Mapping) and given.get("slurm", {}) is None:
        is_other_kind = given.get("address") or given.get("local") is not None
        return given if is_other_kind else {**given, "slurm": {}}
    if isinstance(given, str):
        raise ValueError(f"write local, {{address: …}} or {{slurm: {{…}}}}, not {given!r}.")
    return given


ClusterChoice = Annotated[
    Cluster,
    BeforeValidator(_named_cluster),
    PlainSerializer(lambda cluster: cluster.model_dump(exclude_none=True) or "local"),
]
