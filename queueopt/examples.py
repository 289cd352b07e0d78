"""The instances that ship with the package."""

from pathlib import Path

from queueing import InputError
from queueopt.output import writing


def examples_folder() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "instances"
    return installed if installed.is_dir() else package.parent / "instances"


def descriptions() -> dict[str, str]:
    """Each instance's file name, and the comment on its first line."""
    return {
        file.name: file.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for file in sorted(examples_folder().glob("*.toml"), key=lambda file: file.stem)
    }


def copy_to(folder: Path) -> int:
    """Copy the instances and their data, and count them. Never replaces a changed file."""
    contents = {
        folder / file.name: file.read_bytes()
        for file in sorted(examples_folder().iterdir())
        if file.is_file()
    }
    try:
        for target, content in contents.items():
            if target.exists() and target.read_bytes() != content:
                raise InputError(
                    f"{target} exists and differs from the example, so nothing was copied. "
                    "Choose another folder, or move that file."
                )
    except OSError as error:
        raise InputError(f"{folder} cannot be used ({error.strerror}). Choose another.") from None
    writing.make_folder(folder)
    for target, content in contents.items():
        with writing.atomically(target) as scratch:
            scratch.write_bytes(content)
    return len(contents)
