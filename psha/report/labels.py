"""What periods and probabilities are called in figures and tables."""


def period_label(period_s: float) -> str:
    return f"SA({period_s:g} s)" if period_s else "PGA"


def poe_label(poe: float, years: float) -> str:
    return f"{100 * poe:g}% in {years:g} year{'s' * (years != 1)}"
