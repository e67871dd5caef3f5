"""A bench on slim copies of its libraries, which plain ngspice loads in a moment."""

from ldeannotate.spice.document import Document
from ldeannotate.spice.edits import pieces
from ldeannotate.spice.graph import FileGraph
from ldeannotate.spice.slim import SlimCopy


def slim_bench(path):
    """Return a bench's text with the slim copy of each file in place of its load line."""
    document = Document(path, FileGraph())
    slim, main = SlimCopy(document), document.main
    slim.keep_circuit()
    return "".join(pieces(main, 0, len(main.text), [], lambda line: slim.text_of(line.source)))
