"""A whole layout's gates and nets, worked out tile by tile."""
