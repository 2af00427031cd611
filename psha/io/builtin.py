"""The jobs and models that ship with the package."""

import shutil
from pathlib import Path

from psha.errors import InputError, suggestion
from psha.io.output import check_writable

DATA_FOLDERS = ("sources", "logic_trees", "grids")
# The depth at which the built-in logic tree's shallow and deep background classes meet.
SHALLOW_TO_KM = 50.0


def builtin_folder() -> Path:
    """Return the built-in models' folder: in the package for a wheel, else the checkout's top."""
    package = Path(__file__).parents[1]
    return package / "builtin" if (package / "builtin").is_dir() else package.parent


def builtin_jobs() -> dict[str, Path]:
    return {path.stem: path for path in sorted((builtin_folder() / "jobs").glob("*.toml"))}


def find_job(job: str | Path) -> Path:
    """The file that a job's name stands for: a built-in job, a file, or a folder's job file."""
    builtin = builtin_jobs()
    if isinstance(job, str) and job.lower() in builtin:
        return builtin[job.lower()]
    path = Path(job)
    if path.is_dir():
        only_ini = (path / "job.ini").is_file() and not (path / "job.toml").exists()
        return path / ("job.ini" if only_ini else "job.toml")
    if path.exists():
        return path
    nearby = [
        str(other) for other in path.parent.glob("*.ini" if path.suffix == ".ini" else "*.toml")
    ]
    raise InputError(
        f"{job}: there is no such file or built-in job; {suggestion(str(job), [*builtin, *nearby])}"
    )


def copy_builtin(name: str, folder: Path) -> Path:
    """Write a built-in job and its model into a folder, and return the job's file."""
    builtin = builtin_jobs()
    if name.lower() not in builtin:
        raise InputError(f"there is no built-in job '{name}'; {suggestion(name, builtin)}")
    root = builtin_folder()
    files = [path for part in DATA_FOLDERS for path in (root / part).rglob("*") if path.is_file()]
    text = builtin[name.lower()].read_text(encoding="utf-8")
    # Another job's tree would invite edits that change nothing.
    files = [path for path in files if path.parent.name != "logic_trees" or path.name in text]
    copies = {folder / path.relative_to(root): path for path in files}
    job_file = folder / "job.toml"
    for target in (job_file, *copies):
        if target.exists():
            raise InputError(f"{target}: already exists, and is kept; name a new folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(job_file)
        for target, path in copies.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
        job_file.write_text(text.replace('"../', '"'), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{error.filename or folder}: cannot write: {error.strerror}") from error
    return job_file
