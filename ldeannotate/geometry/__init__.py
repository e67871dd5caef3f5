"""Tables of boxes, shapes and edges, and the operations on them."""
