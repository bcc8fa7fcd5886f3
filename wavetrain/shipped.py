"""The run files that come with the product."""

from pathlib import Path

MAIN_JOB = "summer-pacific"


def shipped_runs() -> dict[str, Path]:
    """Run files by name: from inside an installed package, or else from the checkout."""
    package = Path(__file__).parent
    installed = package / "shipped_runs"
    folder = installed if installed.is_dir() else package.parent / "runs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"), key=lambda path: path.stem)}


def description(path: Path) -> str:
    """The comment on a run file's first line."""
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
