"""Bring the book's READMEs up to date: each flow's table of claims, and compact copies of the figures they show."""

import re
import subprocess
import sys
from pathlib import Path

from PIL import Image

BOOK = Path(__file__).resolve().parents[1]
WIDEST = 1300  # pixels
TABLE = re.compile(r"(?m)^\| Claim \|.*\n(\|.*\n)*")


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


if __name__ == "__main__":
    for each in sorted(BOOK.glob("crs/*")):
        publish(each)
