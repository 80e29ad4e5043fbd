"""Running the examples of a page of the manual."""

import doctest
import re
import shlex
from pathlib import Path

from kmlib.commands.main import main


def check_examples(text, capsys):
    """Write the page's files into the working folder. Its commands and Python sessions must give what they show."""
    for name, content in re.findall(r"`(\S+)`:\n\n```csv\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(content)
    for command, shown in re.findall(r"```console\n\$ kmlib (.*?)\n(.*?)```", text, re.DOTALL):
        assert main(shlex.split(command)) == 0
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
    session = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.DOTALL))
    results = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(session, {}, "page", "page", 0))
    assert (results.attempted or "```console" in text) and not results.failed
