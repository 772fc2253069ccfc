"""A circuit's picture, as data."""

from dataclasses import dataclass, field
from pathlib import Path

from hansim.base.arguments import user_path
from hansim.base.errors import InputError
from hansim.base.writing import write_file


@dataclass(frozen=True)
class Schematic:
    """A picture of a circuit, as a system's `schematic` gives it. A notebook shows it.

    Attributes:
        name: The drawing's name, as `System.schematic` takes it.
        title: Its caption.
        svg: The text of an SVG file.

    Example:
        >>> hansim.Tem().schematic().name
        'asdm'
    """

    name: str
    title: str
    svg: str = field(repr=False)

    def save(self, path: str | Path) -> None:
        """Write the schematic as an SVG file.

        Args:
            path: The file to write. Its name must end in .svg.

        Example:
            >>> hansim.Pcm().schematic().save("pcm.svg")
        """
        path = user_path(path)
        if path.suffix.lower() != ".svg":
            raise InputError(f"A schematic is an SVG file, so {path} should end in .svg.")
        write_file(path, self.svg.encode())

    def _repr_svg_(self) -> str:
        return self.svg
