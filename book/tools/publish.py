"""Bring the book's READMEs up to date: each flow's table of claims, and compact copies of the figures they show.

It also composes the picture of the five papers for the project's README.
"""

import re
import subprocess
import sys
from pathlib import Path

from matplotlib import font_manager
from PIL import Image, ImageDraw, ImageFont

BOOK = Path(__file__).resolve().parents[1]
WIDEST = 1300  # pixels
TABLE = re.compile(r"(?m)^\| Claim \|.*\n(\|.*\n)*")

# The rows of the picture of the five papers. Each entry has a figure, its authors and their method.
PAPERS = (
    (
        ("partialcrs/pictures/fig05.webp", "Baykulov and Gajewski", "Partial CRS stack"),
        ("fopredict/pictures/fig01.webp", "Wißmath, Vanelle, Schwarz and Gajewski", "Finite-offset prediction"),
        ("cds/pictures/fig01.webp", "Soleimani and Mann", "CDS stack"),
    ),
    (
        ("cspmp/pictures/fig09.webp", "Yang, Vanelle and Gajewski", "Partial time migration"),
        ("redatum/pictures/stacks.webp", "Heilmann", "Topography and redatuming"),
    ),
)
SHEET_WIDTH, GAP, LETTER, TEXT_LINE = 1800, 24, 22, 30  # pixels


def publish(flow: Path) -> None:
    readme, claims = flow / "README.md", flow / "claims.md"
    if claims.exists():
        if subprocess.call([sys.executable, "-m", "SCons", "-sq", "-C", flow]):
            sys.exit(f"{flow.name} is not built at full size on the stand-ins; run ./run book first")
        readme.write_text(TABLE.sub(lambda _: claims.read_text(), readme.read_text()))
    for name in re.findall(r"\]\(pictures/([\w-]+)\.webp\)", readme.read_text()):
        if (flow / f"Fig/{name}.png").exists():  # the Madagascar flow may not have been built
            picture = Image.open(flow / f"Fig/{name}.png").convert("RGB")
            picture.thumbnail((WIDEST, WIDEST), Image.Resampling.LANCZOS)
            (flow / "pictures").mkdir(exist_ok=True)
            picture.save(flow / f"pictures/{name}.webp", quality=72, method=6)


def labelled_row(entries: tuple[tuple[str, str, str], ...]) -> Image.Image:
    """The figures side by side, at the one height at which they fill the sheet's width."""
    figures = [Image.open(BOOK / "crs" / name) for name, _, _ in entries]
    aspects = [each.width / each.height for each in figures]
    height = int((SHEET_WIDTH - GAP * (len(figures) + 1)) / sum(aspects))
    label_height = GAP + 2 * TEXT_LINE
    row = Image.new("RGB", (SHEET_WIDTH, label_height + height), "white")
    pen = ImageDraw.Draw(row)
    left = GAP
    for figure, aspect, (_, authors, method) in zip(figures, aspects, entries, strict=True):
        width = round(aspect * height)
        middle = left + width / 2
        pen.text((middle, GAP), authors, fill="black", font=font("bold"), anchor="ma")
        pen.text((middle, GAP + TEXT_LINE), method, fill="black", font=font("normal"), anchor="ma")
        row.paste(figure.resize((width, height), Image.Resampling.LANCZOS), (left, label_height))
        left += width + GAP
    return row


def font(weight: str) -> ImageFont.FreeTypeFont:
    """The font of the figures, which comes with matplotlib."""
    wanted = font_manager.FontProperties(family="DejaVu Sans", weight=weight)
    return ImageFont.truetype(str(font_manager.findfont(wanted)), LETTER)


def compose_papers() -> None:
    rows = [labelled_row(each) for each in PAPERS]
    sheet = Image.new("RGB", (SHEET_WIDTH, sum(row.height for row in rows)))
    top = 0
    for row in rows:
        sheet.paste(row, (0, top))
        top += row.height
    sheet.save(BOOK.parent / "docs/pictures/papers.webp", quality=72, method=6)


if __name__ == "__main__":
    for each in sorted(BOOK.glob("crs/*")):
        publish(each)
    compose_papers()
