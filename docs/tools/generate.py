"""Write the pages of docs/reference that come from the code. `make docs` runs this."""

from pathlib import Path

import algorithms_page
import commands_page
import limits_page
import problems_page
import python_page
import study_page

REFERENCE = Path(__file__).parents[1] / "reference"
# Each page, and the function that gives its text.
PAGES = {
    REFERENCE / "algorithms.md": algorithms_page.text,
    REFERENCE / "commands.md": commands_page.text,
    REFERENCE / "limits.md": limits_page.text,
    REFERENCE / "problems.md": problems_page.text,
    REFERENCE / "python.md": python_page.text,
    REFERENCE / "study-file.md": study_page.text,
}

if __name__ == "__main__":
    for path, text in PAGES.items():
        path.write_text(text(), encoding="utf-8")
