"""Where `weighted` imports `whole_degrees` from."""

from wsnlab.coverage._detection.field_of_view import whole_degrees

__all__ = ["whole_degrees"]
