"""How every number is rounded and written: on the console, in the documents and in the figures.

A number has the usual decimals of its kind, and more where those would lose it. A half rounds away
from zero, as in Excel, and zero has no minus sign.
"""

from decimal import ROUND_HALF_UP, Context, Decimal

from pathdtr.results.stored import NO_INTERVAL, Cell, Interval

# Beyond this many digits lies the noise of floating point, which must not decide a tie.
_TRUSTED_DIGITS = 12
# Without a standard error to ask for more, no number gets more decimals than this. Further digits
# could be solved for a suppressed count.
_MOST_DECIMALS = 3
# What is smaller than this is floating point's zero.
_NEGLIGIBLE = 1e-14
_EXACT = Context(prec=400, rounding=ROUND_HALF_UP)


def trusted(number: float) -> Decimal:
    """Without floating point's noise: 36.25, from 36.24999999999999."""
    return Decimal(f"{number:.{_TRUSTED_DIGITS}g}")


def _rounded(number: float, decimals: int) -> Decimal:
    rounded = trusted(number).quantize(Decimal(1).scaleb(-decimals), context=_EXACT)
    return rounded if rounded else abs(rounded)


def decimals_for(number: float, usual: int) -> int:
    """The usual decimals or, if those would show 0, the fewest that show a figure."""
    for decimals in range(usual, _MOST_DECIMALS + 1):
        if _rounded(number, decimals):
            return decimals
    return usual


def as_shown(number: float, usual: int) -> float:
    """The value of what `written` gives."""
    return float(_rounded(number, decimals_for(number, usual)))


def written(number: float, usual: int, signed: bool = False) -> str:
    if not trusted(number).is_finite():
        return str(number)
    rounded = _rounded(number, decimals_for(number, usual))
    return f"{rounded:+,f}" if signed and rounded else f"{rounded:,f}"


def _decimals_in_units(estimate: float | None, se: float | None, usual: int, figures: int) -> int:
    """Enough to show `figures` of the SE or, if there is none, two figures of the estimate.

    The precision thus follows the variable's units, and rescaling it reveals nothing more.
    """
    size = abs(estimate or 0)
    if se and trusted(se).is_finite() and se > _NEGLIGIBLE * max(1, 1000 * size):
        return max(usual, figures - 1 - trusted(se).adjusted())
    if size > _NEGLIGIBLE and trusted(size).is_finite():
        return max(usual, 1 - trusted(size).adjusted())
    return usual


def coefficient_decimals(estimate: float | None, se: float | None, usual: int = 3) -> int:
    """For a coefficient, its SE and its limits, which may be per dollar or per gram."""
    return _decimals_in_units(estimate, se, usual, figures=2)


def mean_decimals(mean: Cell) -> int:
    """For a mean in Table 1, its SE and its limits."""
    usual = 2 if abs(mean.estimate or 0) < 100 else 0
    return _decimals_in_units(mean.estimate, mean.se, usual, figures=1)


def percent(share: float, usual: int = 1) -> str:
    return f"{written(100 * share, usual)}%"


def points(difference: float, signed: bool = False) -> str:
    """A difference between two probabilities, in percentage points."""
    return written(100 * difference, 1, signed)


def ratio(number: float) -> str:
    return written(number, 2)


def data_value(value: float | str) -> str:
    """A variable's level or cut-off. A long code keeps every digit, so two never look alike."""
    if isinstance(value, str):
        return value
    if float(value).is_integer():
        return str(int(value))
    six_figures = 5 - trusted(value).adjusted()
    return f"{_rounded(value, max(six_figures, 2)).normalize():f}"


def p_number(p_value: float) -> str:
    """As in "0.36", "0.012", "< 0.001" or "> 0.99"."""
    if p_value < 0.001:
        return "< 0.001"
    if _rounded(p_value, 2) == 1:
        return "> 0.99"
    return written(p_value, 2 if p_value >= 0.1 else 3)


def p_equals(p_value: float) -> str:
    number = p_number(p_value)
    return f"p {number}" if number[0] in "<>" else f"p = {number}"


def ratio_with_interval(interval: Interval) -> str:
    """As in 1.35 (95% CI 1.02 to 1.79)."""
    if interval.estimate is None:
        return "not estimable"
    text = ratio(interval.estimate)
    if interval.lower is None or interval.upper is None:
        return text
    return f"{text} (95% CI {ratio(interval.lower)} to {ratio(interval.upper)})"


def in_points(difference: Interval, signed: bool = True, name_interval: bool = False) -> str:
    """A risk difference, as in +2.8 (-8.1 to 13.7), or 2.8 (95% CI -8.1 to 13.7)."""
    if difference.estimate is None:
        return "can't be estimated"
    text = points(difference.estimate, signed)
    if difference.lower is None or difference.upper is None:
        return text
    limits = f"{points(difference.lower)} to {points(difference.upper)}"
    return f"{text} (95% CI {limits})" if name_interval else f"{text} ({limits})"


def ratio_with_limits(interval: Interval) -> str:
    """As in 1.35 (1.02 to 1.79), where the interval's level has been given."""
    return ratio_with_interval(interval).replace("95% CI ", "")


def percentage_points(difference: Interval, its_ratio: Interval = NO_INTERVAL) -> str:
    """As in 8.4 percentage points (95% CI 4.3 to 12.8; risk ratio 1.37, 1.18 to 1.59)."""
    if difference.estimate is None:
        return "not estimable"
    asides = []
    if difference.lower is not None and difference.upper is not None:
        asides.append(f"95% CI {points(difference.lower)} to {points(difference.upper)}")
    if its_ratio.estimate is not None:
        asides.append(f"risk ratio {ratio(its_ratio.estimate)}")
        if its_ratio.lower is not None and its_ratio.upper is not None:
            asides[-1] += f", {ratio(its_ratio.lower)} to {ratio(its_ratio.upper)}"
    text = f"{points(difference.estimate)} percentage points"
    return f"{text} ({'; '.join(asides)})" if asides else text
