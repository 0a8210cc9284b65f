"""Find the codebooks and plans that come with the package."""

from pathlib import Path
from typing import Literal

Kind = Literal["codebooks", "analyses"]


def shipped(kind: Kind) -> dict[str, Path]:
    """Map each shipped file's name, without `.toml`, to its path."""
    package = Path(__file__).parents[1]
    # A wheel holds the folder inside the package; a checkout holds it beside the package.
    folder = package / kind if (package / kind).is_dir() else package.parent / kind
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}
