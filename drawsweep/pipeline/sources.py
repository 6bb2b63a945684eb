"""Where a workflow's settings come from: what Snakemake would use, or else `config.yaml`.

Files are read again here, because Snakemake's reading turns a walltime of 1:30:00 into 5400.
"""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

from drawsweep.config.load import Layer, file_layer, given_layer, layered_config
from drawsweep.config.study import Config
from drawsweep.errors import InputError
from drawsweep.pipeline.launch import Launch

_DIRECTIVE = re.compile(r"""^configfile:\s*(["'])([^"'\n]+)\1[ \t]*(#.*)?$""", re.MULTILINE)


class Settings(NamedTuple):
    config: Config
    origin: str
    others: list[str]  # keys that are left to the user's own rules


class Sources:
    """Made where the workflow is included, and asked again once the whole Snakefile is read."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._launch = workflow, Launch.current()
        self._globals = workflow.globals  # a module's own, inside a module
        top = workflow.modifier_stack[0].globals["config"]
        self._is_apart = workflow.modifier.skip_configfile and self._given is not top
        self._default = self._default_file()
        self._start = Path.cwd()

    @property
    def _given(self) -> Any:
        return self._globals["config"]

    def at_include(self) -> Settings:
        """Rules name their files now, so a `configfile:` further down is read ahead."""
        read = self._directives()
        ahead = [
            self._start / match[2]
            for snakefile in self._workflow.included_stack
            if (path := Path(snakefile.get_path_or_uri(secret_free=True))).is_file()
            for match in _DIRECTIVE.finditer(path.read_text(encoding="utf-8"))
        ]
        return self._settings(read, [path for path in ahead if path not in read and path.is_file()])

    def at_end(self) -> Settings:
        return self._settings(self._directives(), [])

    def _directives(self) -> list[Path]:
        named = len(self._workflow.overwrite_configfiles)
        return list(map(self._located, self._workflow.configfiles[named:]))

    def _located(self, file: str) -> Path:
        """Snakemake keeps the name as written, and a `workdir:` may have come before or after."""
        places = {self._start, Path(self._workflow.workdir_init), Path.cwd()}
        found = sorted({place / file for place in places if (place / file).exists()})
        if len({path.read_bytes() for path in found}) > 1:
            raise InputError(
                f"configfile: {file} may be {found[0]} or {found[1]}. Give its full path."
            )
        return found[0]

    def _default_file(self) -> list[Path]:
        """In the working directory, or else with the Snakefile, as after `-d DIR`."""
        home = Path(self._launch.home or Path(self._workflow.main_snakefile).parent)
        places = [Path.cwd(), home, *([home.parent] if home.name == "workflow" else [])]
        return [place / "config.yaml" for place in places if (place / "config.yaml").exists()][:1]

    def _settings(self, read: list[Path], ahead: list[Path]) -> Settings:
        if self._is_apart:
            return self._of_module()
        options = self._workflow.config_settings
        named = [*map(Path, self._launch.configfiles), *options.configfiles]
        shared = {file: file_layer(file) for file in read + ahead}
        others = [key for layer in shared.values() for key in layer if _is_foreign(key)]
        ours = {file: layer for file, layer in shared.items() if not _is_all_foreign(layer)}
        if options.replace_workflow_config and (named or options.config):
            ours = {}
        files = [*ours, *named] or self._default
        layers = [shared[file] if file in shared else file_layer(file) for file in files]
        layers += [given_layer(options.config, "--config"), self._edits(read)]
        config = layered_config([_without(layer, others) for layer in layers])
        origin = " and ".join(map(_short, files)) or "the paper's defaults"
        beside_ours = [key for layer in ours.values() for key in layer if key in others]
        return Settings(config, origin, beside_ours)

    def _edits(self, read: list[Path]) -> Layer:
        """What the Snakefile's own code has set, as in `config["seed"] = 1`."""
        from snakemake.common.configfile import load_configfile
        from snakemake.utils import update_config

        unedited: dict[str, Any] = {}
        overwrites = self._workflow.config_settings.overwrite_config
        for layer in [*map(load_configfile, read), overwrites]:
            update_config(unedited, layer)
        ours = {key: value for key, value in self._given.items() if key in Config.known_keys()}
        return given_layer(_changes(unedited, ours), "config")

    def _of_module(self) -> Settings:
        if self._launch.configfiles:
            raise InputError(
                "--configfile: this Snakefile hands the module its own config. "
                "Name the file in `configfile:`, or run `snakemake --configfile`."
            )
        if not isinstance(self._given, Mapping):
            raise InputError("The module's config must hold keys and values, such as {'seed': 1}.")
        layer = given_layer(self._given, "The module's config")
        config = layered_config([layer])
        if config.cluster.slurm and isinstance(cluster := layer["cluster"], Mapping):
            for key in ("walltime", "account", "queue"):
                if not isinstance((cluster["slurm"] or {}).get(key), str | None):
                    raise InputError(
                        f"cluster.slurm.{key}: put it in quotes. Snakemake has read it as the "
                        f"number {cluster['slurm'][key]}, which may not be what you wrote."
                    )
        return Settings(config, "the module's config", [])


def _is_foreign(key: str) -> bool:
    """A `configfile:` serves the whole Snakefile. A slip for one of our keys is still refused."""
    word = str(key).lower()
    is_shuffled = any(sorted(word) == sorted(ours) for ours in Config.known_keys())
    return not (is_shuffled or get_close_matches(word, Config.known_keys(), cutoff=0.8))


def _is_all_foreign(layer: Layer) -> bool:
    return bool(layer) and all(map(_is_foreign, layer))


def _without(layer: Layer, keys: list[str]) -> Layer:
    return {key: value for key, value in layer.items() if key not in keys}


def _changes(before: Layer, after: Layer) -> Layer:
    return {
        key: _changes(before[key], value)
        if isinstance(value, Mapping) and isinstance(before.get(key), Mapping)
        else value
        for key, value in after.items()
        if key not in before or repr(value) != repr(before[key])
    }


def _short(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
