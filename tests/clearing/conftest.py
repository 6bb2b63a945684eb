import json

import pytest

from drawsweep.cli import main


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    """Runs a command on a file with this content; gives its output, parsed if it is JSON."""
    monkeypatch.chdir(tmp_path)

    def command(name, content, options):
        (tmp_path / "bids").write_bytes(content.encode() if isinstance(content, str) else content)
        main([name, "bids", *(options.split() if isinstance(options, str) else options)])
        output, command.messages = capsys.readouterr()
        return list(map(json.loads, output.splitlines())) if "--json" in options else output

    return command
