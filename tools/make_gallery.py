"""Run every shipped run, and write docs/gallery.md with a small picture of each."""

import tempfile
from pathlib import Path

from PIL import Image

import wavetrain

ROOT = Path(__file__).parents[1]
IMAGES = ROOT / "docs" / "gallery"
WIDTH, COLOURS, COLUMNS = 440, 64, 2
# The README shows this one larger.
HEADLINE, HEADLINE_WIDTH = "summer-pacific", 1100
# Where a run's first figure is not its most telling.
CHOSEN = {
    "ocean-straight-coast": "field.png",
    "ocean-synthetic-sea-level": "sea-level-rms.png",
    "trapped-lee-section": "compare-section.png",
}
HEADINGS = {
    "rays": "Rossby rays",
    "model": "The barotropic model",
    "lee": "Lee waves",
    "ocean": "Ocean rays",
}


def shrink(source: Path, target: Path, width: int) -> None:
    with Image.open(source) as picture:
        size = (width, round(picture.height * width / picture.width))
        small = picture.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    colours = COLOURS if width == WIDTH else 256
    small.quantize(colours, Image.Quantize.FASTOCTREE).save(target, optimize=True)


def cell(run_file: Path, folder: Path) -> tuple[str, str]:
    """Make one run's picture. Returns its section, and its cell of the table."""
    name = run_file.stem
    result = wavetrain.run(name, folder / name)
    if result.summary["failed_figures"]:
        raise RuntimeError(f"{name}: {result.summary['failed_figures']}")
    figure = result.folder / CHOSEN.get(name, result.summary["figures"][0])
    shrink(figure, IMAGES / f"{name}.png", HEADLINE_WIDTH if name == HEADLINE else WIDTH)
    caption = run_file.read_text(encoding="utf-8").splitlines()[0].lstrip("# ")
    section = result.summary["kind"]
    if section not in HEADINGS:
        is_model = section == "rossby" and (result.settings.time or not result.has("rays.nc"))
        section = "model" if is_model else "rays"
    picture = f'<img src="gallery/{name}.png" width="{WIDTH}" alt="{name}">'
    return section, f"{picture}<br>[`{name}`](../runs/{name}.toml): {caption}"


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        cells = [cell(path, Path(folder)) for path in sorted((ROOT / "runs").glob("*.toml"))]
    lines = [
        "# Gallery\n",
        "One figure from each shipped run. `wavetrain run NAME` draws them all at full size, and",
        "`wavetrain new NAME` copies the run file. `make gallery` remakes this page.",
    ]
    for section, heading in HEADINGS.items():
        own = [text for where, text in cells if where == section]
        lines += [f"\n## {heading}\n", "| " * COLUMNS + "|", "| --- " * COLUMNS + "|"]
        lines += [f"| {' | '.join(own[i : i + COLUMNS])} |" for i in range(0, len(own), COLUMNS)]
    (ROOT / "docs" / "gallery.md").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
