"""Write docs/gallery.md, and a picture of each shipped run, or of those that are named."""

import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.spatial import KDTree

import wavetrain

ROOT = Path(__file__).parents[1]
IMAGES = ROOT / "docs" / "gallery"
RUNS = sorted((ROOT / "runs").glob("*.toml"))
# At this width, in pixels, the smallest text of a figure can be read.
WIDTH, COLOURS = 900, 96
# Where a run's first figure is not its most telling.
CHOSEN = {
    "abyssal-hills": "section.png",
    "breaking-wave": "potential_vorticity.png",
    "observed-january": "observed.png",
    "ocean-straight-coast": "field.png",
    "ocean-synthetic-sea-level": "sea-level-rms.png",
    "trapped-lee-section": "compare-section.png",
}
HEADINGS = {
    "rays": "Rossby rays",
    "model": "The barotropic model",
    "baroclinic": "The response to heating",
    "lee": "Lee waves",
    "ocean": "Ocean rays",
}


def shrink(source: Path, target: Path) -> None:
    with Image.open(source) as picture:
        size = (WIDTH, round(picture.height * WIDTH / picture.width))
        small = picture.convert("RGB").resize(size, Image.Resampling.LANCZOS)
    pixels, palette = np.asarray(small), palette_of(small)
    indexed = Image.fromarray(KDTree(palette).query(pixels)[1].astype(np.uint8))
    indexed.putpalette(palette.tobytes())
    indexed.save(target, optimize=True)


def palette_of(picture: Image.Image) -> np.ndarray:
    """The exact colours of filled areas, which a colour bar needs, and others for the edges."""
    pixels = np.asarray(picture)
    is_filled = (pixels[:-2, :-2] == pixels[2:, 2:]).all(axis=-1)
    colours, counts = np.unique(pixels[2:, 2:][is_filled], axis=0, return_counts=True)
    others = picture.quantize(COLOURS, Image.Quantize.FASTOCTREE).getpalette() or []
    return np.vstack([colours[np.argsort(-counts)[:COLOURS]], np.reshape(others, (-1, 3))]).astype(
        np.uint8
    )


def draw(name: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        result = wavetrain.run(name, Path(folder, name))
        if result.summary["failed_figures"]:
            raise RuntimeError(f"{name}: {result.summary['failed_figures']}")
        figure = result.folder / CHOSEN.get(name, result.summary["figures"][0])
        shrink(figure, IMAGES / f"{name}.png")


def section(run_file: Path) -> str:
    tables = tomllib.loads(run_file.read_text(encoding="utf-8"))
    if tables["kind"] == "three-region":
        return "rays"
    if tables["kind"] != "rossby":
        return tables["kind"]
    return "rays" if "rays" in tables and not tables.keys() & {"time", "observed"} else "model"


def entry(run_file: Path) -> str:
    name = run_file.stem
    caption = run_file.read_text(encoding="utf-8").splitlines()[0].lstrip("# ")
    return f"\n[`{name}`](../runs/{name}.toml): {caption}\n\n![{name}](gallery/{name}.png)"


def page() -> str:
    lines = [
        "# Gallery\n",
        "One figure from each shipped run. `wavetrain run NAME` draws them all at full size, and",
        "`wavetrain new NAME` copies the run file. `make gallery` remakes this page.",
    ]
    entries: dict[str, list[str]] = {key: [] for key in HEADINGS}
    for run_file in RUNS:
        entries[section(run_file)].append(entry(run_file))
    for key, own in entries.items():
        lines += [f"\n## {HEADINGS[key]}", *own]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for name in sys.argv[1:] or [run_file.stem for run_file in RUNS]:
        draw(name)
    (ROOT / "docs" / "gallery.md").write_text(page(), encoding="utf-8")
