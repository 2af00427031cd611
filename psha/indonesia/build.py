"""The build, from end to end."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from psha.errors import InputError
from psha.indonesia import check_tables, figures, writer
from psha.indonesia.background import build_deep, build_shallow
from psha.indonesia.data import read_data
from psha.indonesia.faults import build_faults
from psha.indonesia.gaps import build_gaps
from psha.indonesia.interface_faults import rated_by_catalog
from psha.indonesia.mainshocks import prepare_catalog, prepare_iscgem
from psha.indonesia.megathrusts import build_megathrusts, build_surfaces
from psha.indonesia.rate_comparison import compare_rates, fault_rates_by_region
from psha.indonesia.recipe import Recipe, read_recipe
from psha.io.builtin import builtin_folder
from psha.io.documents import beside
from psha.io.job.source_file import read_sources
from psha.io.job.tree_file import read_logic_tree
from psha.io.output import check_writable, put_in_place, staging_folder, writing_together
from psha.model.logic_tree import LogicTree

_GRID_CLASSES = ("shallow_background", "deep_background")
_FAULT_CLASSES = ("fault", "interface_fault", "megathrust")
_WRITTEN = (*writer.SOURCE_FILES, "gaps.toml", "shallow.csv", "deep_*.csv", "*_gap.csv", "checks/*")


def build_model(
    data_folder: Path,
    output_folder: Path,
    recipe: Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> None:
    """Make the source files from public data, with tables and figures to check them in `checks/`.

    Args:
        data_folder: Holds `catalogs`, `faults`, `megathrust` and `slab2`.
        output_folder: Made if need be. Its files are replaced only when the whole model is ready.
        recipe: The modelling choices; by default those of the built-in model.
        progress: Called with the name of each stage as it starts.
    """
    report = progress or (lambda stage: None)
    recipe_path = recipe or builtin_folder() / "sources/indonesia/recipe.toml"
    choices = read_recipe(recipe_path)
    tree = _read_tree(choices, recipe_path)
    report("Reading the data")
    data = read_data(data_folder)

    with _staging(output_folder) as folder:
        report("Shaping faults and megathrusts")
        faults = build_faults(data.faults, data.coupling, choices.faults)
        surfaces = build_surfaces(data, choices)
        report("Merging, converting and declustering the catalogues")
        catalog = prepare_catalog(data, choices)
        report("Fitting and smoothing")
        megathrusts, arc_fits = build_megathrusts(data, choices, catalog, surfaces)
        faults = rated_by_catalog(faults, catalog, surfaces, choices, tree)
        shallow = build_shallow(catalog, faults, choices, tree)
        deep = build_deep(catalog, data.slabs, choices, tree)

        report("Writing the sources")
        writer.write_background(folder, shallow, deep, catalog, choices)
        writer.write_faults(folder, faults, choices)
        mmin = tree.fault_class["megathrust"].mmin
        writer.write_megathrusts(folder, megathrusts, catalog, choices, mmin)
        gaps = build_gaps(catalog, faults, megathrusts, choices, tree)
        if gaps:
            writer.write_gaps(folder, gaps, catalog)

        report("Checking the model")
        # The checks see the model as a hazard run will: read back from its files.
        sources = [
            each for name in writer.SOURCE_FILES for each in read_sources(folder / name).sources
        ]
        catalogs = {"usgs": catalog, "iscgem": prepare_iscgem(data.iscgem, choices)}
        layers = [shallow, *deep]
        tables = {
            "events": check_tables.event_table(catalog),
            "fits": check_tables.fit_table(catalog, layers, arc_fits, megathrusts),
            "megathrusts": check_tables.megathrust_table(megathrusts, sources, data, tree),
            "faults": check_tables.fault_table(sources, tree),
            "regions": check_tables.region_table(layers, catalog, choices, tree),
            "fault_regions": fault_rates_by_region(sources, catalog, surfaces, choices, tree),
            "rates": compare_rates(sources, catalogs, surfaces, choices, tree),
            "layers": check_tables.layer_table(catalog, data.iscgem, layers, choices),
        }
        if gaps:
            tables["gaps"] = check_tables.gap_table(gaps, catalog)
        (folder / "checks").mkdir()
        check_tables.write_checks(folder / "checks", tables)
        figures.draw_rates(folder / "checks/rates.png", tables["rates"])
        figures.draw_sources(
            folder / "checks/sources.png", choices.cells, layers, faults, megathrusts
        )


def _read_tree(recipe: Recipe, recipe_path: Path) -> LogicTree:
    path = builtin_folder() / "logic_trees/indonesia_2010.toml"
    if recipe.logic_tree is not None:
        path = beside(recipe_path, recipe.logic_tree)
    tree = read_logic_tree(path)
    missing = [name for name in _GRID_CLASSES if name not in tree.grid_class]
    missing += [name for name in _FAULT_CLASSES if name not in tree.fault_class]
    if missing:
        raise InputError(f"{path}: the model needs the classes {', '.join(missing)}")
    shallow_mmax = tree.grid_class["shallow_background"].mmax
    for name in _FAULT_CLASSES:
        if tree.fault_class[name].mmin < shallow_mmax:
            raise InputError(
                f"{path}: the class '{name}' starts below M{shallow_mmax:g}, where the shallow "
                "background ends, so earthquakes would be counted twice"
            )
    return tree


@contextmanager
def _staging(output_folder: Path) -> Iterator[Path]:
    """A folder whose files move into `output_folder` if all goes well, and vanish otherwise."""
    try:
        # On the same disk as the output, so that moving a file is one step.
        nearest = next(
            each for each in (output_folder, *output_folder.resolve().parents) if each.exists()
        )
        for pattern in _WRITTEN:
            for file in filter(Path.is_file, output_folder.glob(pattern)):
                check_writable(file)
        staged = staging_folder(nearest)
        try:
            yield staged
            files = sorted(path.relative_to(staged) for path in staged.rglob("*") if path.is_file())
            for file in files:
                (output_folder / file).parent.mkdir(parents=True, exist_ok=True)
                if (output_folder / file).is_dir():
                    raise InputError(f"{output_folder / file}: is a folder, where a file must go")
            with writing_together():
                for file in files:
                    put_in_place(staged / file, output_folder / file)
        finally:
            shutil.rmtree(staged, ignore_errors=True)
    except OSError as error:
        raise InputError(f"{output_folder}: cannot write: {error.strerror or error}") from error
