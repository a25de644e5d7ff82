"""What the report's first page and the console open with: the earthquake, and how far to trust the figures."""

from datetime import datetime
from typing import Any

from quakeward.messages import Message
from quakeward.outputs.report.wording import Wording
from quakeward.outputs.run_warnings import for_others
from quakeward.results.run import Run


def _when(time: str, words: Wording) -> str:
    """An ISO date, or a time in UTC, in words."""
    moment = datetime.fromisoformat(time)
    day = words("date", day=moment.day, month=words("months").split()[moment.month - 1], year=moment.year)
    return words("date_time", date=day, time=f"{moment:%H:%M}") if moment.tzinfo else day


def earthquake(run: Run, words: Wording) -> dict[str, Any]:
    """Its `name`, and `facts` such as its magnitude and date. A folder of an earlier release has neither."""
    shaking = run.record.get("shaking", {})
    if not (stated := shaking.get("earthquake")):
        return {"name": "", "facts": []}
    source, name, facts = stated["source"], stated["name"], []
    if stated["is_scenario"]:
        name = words("event_scenario_named", name=name) if name else words("event_scenario")
    elif name:
        name = words("event_named", name=name)
    if stated["magnitude"]:
        facts.append(words("event_magnitude", magnitude=words.number(stated["magnitude"], 1)))
    if stated["time"] and not stated["is_scenario"]:  # a scenario's is only the day on which it was made
        facts.append(_when(stated["time"], words))
        name = name or words("event_unnamed")
    if (rupture := shaking["rupture"]) and not stated["name"]:
        facts.append(words("event_epicentre", lat=words.number(rupture["lat"], 2), lon=words.number(rupture["lon"], 2)))
    if source == "spectrum":
        facts.append(for_others(run, words.language)(shaking["field"]["name"]))
    facts.append(words(f"event_from_{source}"))
    return {"name": name or words(f"event_{source}"), "facts": facts}


def run_date(run: Run, words: Wording) -> str:
    """Empty for a folder of an earlier release."""
    return words("run_date", date=_when(run.record["date"], words)) if "date" in run.record else ""


def trust(run: Run, words: Wording) -> str:
    """One sentence, for the rule that gave the run its states. The figures are those of docs/explanation/trust.md."""
    if run.any_inspected:
        return words("trust_inspected")
    unknown = (one for one in run.warnings if isinstance(one, Message) and one.code == "structure_unknown")
    if run.rules == {"calibrated"} and any(one.fields["count"] > one.fields["total"] / 2 for one in unknown):
        return words("trust_unknown")
    return words(f"trust_{'mixed' if len(run.rules) > 1 else min(run.rules)}")
