"""Names, figures and verdicts as a planner reads them. Callers' own ids are never reworded."""

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from loopplan.wording import counted, figure
from loopplan_platform.store.records import Job, State, now

NOTHING = "–"

_LABELS = {
    "co2": "CO₂",
    "co2_limit": "CO₂ limit",
    "release_period": "Start in period",
    "release_date": "Start",
    "due_period": "Due in period",
    "due_date": "Due",
    "needed_period": "Needed in period",
    "needed_date": "Needed",
    "complete_period": "Complete in period",
    "complete_date": "Complete",
    "dependent": "Taken by parents",
    "firm": "Of that, firm",
    "unplaced": "Of that, not in the ERP",
    "firm_short": "Firm order falls short",
    "customers_wait": "Note",
    "placed": "In the ERP",
    "crisp": "Most likely values",
    "alpha_sweep": "Sweep of caution",
    "fuzzy_goals": "Balanced goals",
    "possibilistic": "Hedged prices",
    "soft_constraints": "Soft constraints",
    "alpha": "Caution (alpha)",
    "alphas": "Degrees of caution (alphas)",
    "min_alpha": "Least caution to recommend",
    "min_degree": "Least satisfaction",
    "points": "Your own curve",
    "aggregator": "How goals combine",
    "min": "The least satisfied goal",
    "weighted": "Weighted average",
    "werners": "Least and average (Werners)",
    "torabi_hassini": "Least and weighted (Torabi-Hassini)",
    "gamma": "Share of the least satisfied (gamma)",
    "beta": "Least possibility (beta)",
    "payoff": "Best plan for each goal",
    "max_likely_loss": "Most to give up at likely prices",
    "max_adverse_loss": "Most to give up at adverse prices",
    "time_limit": "Time limit",
    "gap": "Gap to accept",
    "succeeded": "Finished",
}
DUE = {"period": "Due in period", "date": "Due"}
# Columns that are bad news in any plan.
SHORTFALLS = ("backlog", "lost", "scrap", "overtime")
_SHARES = ("_share", "_rate", "service_level")
# The default `solver.gap`. A plan accepted at a wider gap is `optimal` too, but not proved best.
_PROVED_WITHIN = 1.0001e-4


class Verdict(NamedTuple):
    text: str
    tone: str  # good, fair, bad, busy or quiet


PROVED = Verdict("Proved best", "good")


def label(name: str) -> str:
    words = name.replace("_", " ")
    return _LABELS.get(name) or words[:1].upper() + words[1:]


def in_sentence(name: str) -> str:
    text = label(name)
    return text if text[:2].isupper() else text[:1].lower() + text[1:]


def path_label(path: Sequence[str]) -> str:
    """A place in a request, such as a table's column or the weight of a goal."""
    first, *rest = path[1:] or path
    if first == "goals" and rest:
        return f"{label(rest[0])} goal" + "".join(f": {in_sentence(step)}" for step in rest[1:])
    return ": ".join([label(first), *(in_sentence(step) for step in rest if step != "quantity")])


def plain(meaning: str) -> str:
    """A schema's description, without the marks meant for programmers."""
    text = re.sub(r"`(\w+)`", lambda match: "“" + label(match[1]) + "”", meaning)
    return text.replace(" Null lifts it.", "").replace("[value, degree]", "“value, satisfaction”")


def amount(number: float, beside: float | None = None) -> str:
    """A total, which needs no cents once it runs to thousands. It takes the decimals of a larger one `beside` it."""
    if beside is not None and abs(number) >= 0.5:
        return f"{number:,.{0 if abs(beside) >= 1000 else 2}f}"
    return f"{number:,.0f}" if abs(number) >= 1000 else figure(number)


def percent(share: float) -> str:
    """Never 100% or 0% unless it is."""
    digits = next((n for n in (1, 2, 3) if round(share * 100, n) not in (0, 100)), 0)
    return f"{share * 100:,.{digits}f}".removesuffix(".0") + "%"


def degree(number: float) -> str:
    return f"{number:.2f}"


def is_share(name: str) -> bool:
    return name.endswith(_SHARES)


def named_value(name: str, value: Any) -> str:
    """An indicator or a decision. Text here is the model's own, such as a policy."""
    if value is None:
        return NOTHING
    if isinstance(value, str):
        return label(value)
    return percent(value) if is_share(name) else amount(value)


def day(iso_date: str, *, with_year: bool = True) -> str:
    try:
        date = datetime.date.fromisoformat(iso_date)
    except ValueError:
        return iso_date
    return f"{date.day} {date:%b}" + (f" {date.year}" if with_year else "")


def duration(seconds: float) -> str:
    if seconds < 10:
        return f"{max(seconds, 0.1):.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s".removesuffix(" 0 s") if minutes else f"{rest} s"


def ago(moment: datetime.datetime) -> str:
    minutes = int((now() - moment).total_seconds() // 60)
    if minutes >= 24 * 60:
        return day(moment.date().isoformat())
    if minutes >= 60:
        return f"{counted(minutes // 60, 'hour')} ago"
    return f"{minutes} min ago" if minutes > 0 else "just now"


def within(gap: float) -> str:
    """A gap is rounded up, so that a plan is never said to be closer than it is."""
    digits = 1 if gap >= 0.001 else 2
    return f"{math.ceil(round(gap * 100 * 10**digits, 6)) / 10**digits:,g}%"


def status_verdict(status: str, gap: float | None) -> Verdict:
    match status:
        case "infeasible":
            return Verdict("No plan is possible", "bad")
        case "unbounded":
            return Verdict("No best plan exists", "bad")
        case "no_solution":
            return Verdict("No plan found in time", "bad")
        case "optimal" if (gap or 0) <= _PROVED_WITHIN:
            return PROVED
    if not gap:
        return Verdict("Not proved best", "fair")
    return Verdict(f"Within {within(gap)} of the best possible", "good" if status == "optimal" else "fair")


def state_verdict(state: str) -> Verdict:
    tones: dict[str, str] = {State.RUNNING: "busy", State.FAILED: "bad", State.SUCCEEDED: "good"}
    return Verdict(label(state), tones.get(state, "quiet"))


def run_verdict(state: str, status: str | None) -> Verdict:
    """For a run whose gap is not at hand."""
    if status == "optimal":
        return Verdict("Solved", "good")
    return status_verdict(status, None) if status else state_verdict(state)


def verdict(job: Job) -> Verdict:
    if job.summary:
        return status_verdict(job.summary["status"], (job.progress or {}).get("gap"))
    return state_verdict(job.state)


def opening(diagnosis: Mapping[str, Any]) -> str:
    """A diagnosis's summary up to its first conflict, for a page that lists the conflicts itself."""
    return str(diagnosis["summary"].partition(diagnosis["conflicts"][0]["message"])[0].strip())


def cause(kind: str, limited_by: str | None) -> str:
    """Why a quantity is short."""
    sentences = {
        "cost": "Waiting was cheaper than making it in time",
        "capacity": f"Not enough capacity on {limited_by}",
        "material": f"Not enough {limited_by}",
        "lead_time": f"The lead time of {limited_by} is too long",
    }
    return sentences.get(kind) or label(kind) + (f": {limited_by}" if limited_by else "")


def remedy(cause: str) -> str:
    """What a planner can do about a shortage."""
    return {
        "cost": "To serve it in time all the same, move its late orders earlier, or raise the cost of waiting.",
        "capacity": "Add capacity, or move other orders off the resource.",
        "material": "Get the material sooner, or agree on a later date.",
        "lead_time": "No new order can bring enough by then. Expedite an open one, or agree on a later date.",
    }.get(cause, "")


def supply(kind: str) -> str:
    return {"stock": "From stock", "receipt": "Open order", "by_product": "By-product"}.get(kind) or label(kind)
