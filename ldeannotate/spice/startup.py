"""ngspice's start-up file, and the folders that it puts on `sourcepath`."""

import os
import re
from collections.abc import Iterable

_NAMES = (".spiceinit", "spice.rc")
_COMMAND = re.compile(r"^[ \t]*(set|setcs|unset)[ \t]+([^\n]*)", re.IGNORECASE | re.MULTILINE)
_ASSIGNMENT = re.compile(r"""(\w+)[ \t]*=[ \t]*(\([^)]*\)|"[^"]*"|'[^']*'|\S+)""")
_WORD = re.compile(r""""([^"]*)"|'([^']*)'|([^\s()]+)""")
_VARIABLE = re.compile(r"\{\$(\w+)\}|\$\{(\w+)\}|\$(\w+)")


def start_up_file_in(folders: Iterable[str | None]) -> str | None:
    """Return the start-up file of the first folder that has one. ngspice reads only that one."""
    paths = (os.path.join(each, name) for each in folders if each is not None for name in _NAMES)
    return next(filter(os.path.isfile, paths), None)


def sourcepath(commands: str) -> list[str]:
    """Return the folders on `sourcepath` once these commands have run.

    >>> sourcepath("set pdk=/p\\nset sourcepath=(old)\\nsetcs sourcepath = ( a $pdk/Models )")
    ['a', '/p/Models']
    >>> sourcepath("set sourcepath=( a )\\nset sourcepath=( 'b c' $sourcepath ) ; more")
    ['b c', 'a']
    """
    variables: dict[str, list[str]] = {"sourcepath": []}

    def value_of(reference: re.Match[str]) -> str:
        name = reference[reference.lastindex or 0]
        return " ".join(variables[name]) if name in variables else os.environ.get(name, "")

    def expanded(word: str) -> list[str]:
        if word.startswith("$") and word[1:] in variables:
            return variables[word[1:]]
        return [os.path.expanduser(_VARIABLE.sub(value_of, word))]

    for command, arguments in _COMMAND.findall(commands):
        arguments = arguments.partition(";")[0]
        if command.lower() == "unset":
            variables |= {name: [] for name in arguments.split()}
        for name, value in _ASSIGNMENT.findall(arguments):
            words = ("".join(groups) for groups in _WORD.findall(value))
            variables[name] = [each for word in words for each in expanded(word)]
    return variables["sourcepath"]
