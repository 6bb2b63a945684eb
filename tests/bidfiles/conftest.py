import re
import shlex

import pytest


@pytest.fixture
def decided(command):
    """Each sale's winner and price, by second price unless told. ' / ' in text is a line break."""

    def decided(content, options=""):
        content = content.replace(" / ", "\n") if isinstance(content, str) else content
        rule = [] if "--auction " in options else ["--auction", "second-price"]
        sales = command("clear", content, [*rule, "--json", *shlex.split(options)])
        decided.warnings = re.findall("^Warning: (.*)", command.messages, re.MULTILINE)
        return [(sale["winner"], sale["price"]) for sale in sales]

    return decided
