"""`read` shows every option to an editor, and documents it."""

import inspect
import re

import kmlib
from kmlib.readers.options import NAMES


def test_the_signature_and_the_docstring_list_every_option():
    parameters = set(inspect.signature(kmlib.read).parameters)
    assert parameters == {"path", "others", *NAMES}
    documented = re.findall(r"^([\w, ]+) : ", inspect.getdoc(kmlib.read), re.MULTILINE)
    assert set(", ".join(documented).split(", ")) == {"path", *NAMES}
