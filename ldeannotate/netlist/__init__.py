"""SPICE text: reading, flattening and rewriting. Nothing here knows geometry."""
