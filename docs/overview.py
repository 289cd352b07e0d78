"""Draw the README's picture from three shipped instances: `python -m docs.overview`."""

from io import BytesIO
from pathlib import Path

from PIL import Image

import queueopt
from queueopt.examples import examples_folder

PANELS = [
    (queueopt.solve, "calls.toml", "Servers for a target, from a log"),
    (queueopt.verify, "fork-verify.toml", "A fork's optimal policy"),
    (queueopt.solve, "network.toml", "A network's flows and loads"),
]
WIDTH, HEIGHT, DOTS_AN_INCH = 5, 4, 110


def main() -> None:
    picture = Image.new("RGB", (len(PANELS) * WIDTH * DOTS_AN_INCH, HEIGHT * DOTS_AN_INCH))
    for place, (command, name, title) in enumerate(PANELS):
        figure = next(iter(command(examples_folder() / name).figures().values()))
        figure.set_size_inches(WIDTH, HEIGHT)
        figure.axes[0].set_title(title, loc="left", fontsize=12, fontweight="bold")
        panel = BytesIO()
        figure.savefig(panel, dpi=DOTS_AN_INCH)
        picture.paste(Image.open(panel), (place * WIDTH * DOTS_AN_INCH, 0))
    picture.save(Path(__file__).parent / "images" / "overview.png", optimize=True)


if __name__ == "__main__":
    main()
