"""Build the manual as a site with search, in build/site. A link or an anchor that leads nowhere fails the build."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = ROOT / "build/manual"  # MkDocs wants one folder, and the manual spans the README, docs and the book
PARTS = "*.md", "LICENSE", "docs/*.md", "docs/pictures/*", "book/**/README.md", "book/crs/*/pictures/*"

if __name__ == "__main__":
    shutil.rmtree(PAGES, ignore_errors=True)
    for path in (each for pattern in PARTS for each in ROOT.glob(pattern)):
        copy = PAGES / path.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)
    if subprocess.call([sys.executable, "-m", "mkdocs", "build", "--strict", "-f", ROOT / "docs/mkdocs.yml"]):
        sys.exit(1)
    print("The manual is build/site/index.html")
