"""Fitted ground-motion models (TOML). A file names one of our forms, and gives only numbers."""

from collections.abc import Mapping
from pathlib import Path

import tomli_w

from psha.gmpe.fitted_forms import FORMS
from psha.io.documents import FORMAT_VERSION, read_document, validate
from psha.io.output import replacing
from psha.io.toml_out import comment_lines
from psha.model.fitted_gmpe import FittedGMPE, FittedModel


def is_model_file(name: str) -> bool:
    return name.lower().endswith(".toml")


def read_model(path: Path, name: str) -> FittedGMPE:
    return FittedGMPE(validate(FittedModel, read_document(path), path), name, path)


def write_model(model: FittedModel, path: Path, remarks: Mapping[float, list[str]]) -> None:
    """Write a fitted model. `remarks` are comments on each period, such as its standard errors."""
    head = {"format_version": FORMAT_VERSION, "form": model.form, "reference": model.reference}
    lines = [
        *comment_lines(FORMS[model.form].equation),
        "# Name this file among a logic tree's gmpes, in quotes and relative to the tree.",
        tomli_w.dumps(head),
        "[limits] # the range of the records",
        *(f"{name} = {list(span)}" for name, span in model.limits.items()),
    ]
    for entry in model.period:
        lines += ["", *comment_lines(*remarks.get(entry.period_s, ())), "[[period]]"]
        numbers = entry.model_dump(exclude_none=True, exclude={"coefficients"})
        lines += [f"{name} = {value!r}" for name, value in numbers.items()]
        lines += [f"coefficients.{name} = {value!r}" for name, value in entry.coefficients.items()]
    with replacing(path) as partial:
        partial.write_text("\n".join([*lines, ""]), encoding="utf-8")
