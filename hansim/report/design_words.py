"""A design in sentences and table rows, shared by the terminal and the HTML report."""

from collections.abc import Iterator

from hansim.base.parameter import format_param
from hansim.base.units import format_metric
from hansim.base.wording import option, plural
from hansim.report import study_sentences, study_words
from hansim.report.study_words import Section, Summary, percent


def title(summary: Summary) -> str:
    return f"Design of {summary['system']} on the {summary['engine']} engine"


def verdict(summary: Summary) -> tuple[str, str]:
    """The answer in a few sentences, and its tone."""
    wanted, least = percent(summary["min_yield"]), ""
    for name, value in summary["minimised"].items():
        least = f", with {name} = {format_metric(name, value)}"
    if not summary["found"]:
        return f"No design was found with a yield of {wanted}. {_obstacle(summary)}", "bad"
    text = f"These parts cost {summary['cost']:.4g}{least}, and reach the {wanted} that was asked."
    tone = study_sentences.verdict(summary["confirmation"])[1]
    tone = tone if tone == "bad" else "warn" if summary["warnings"] else "good"
    return f"{text} {_as_given(summary)}".rstrip(), tone


def _obstacle(summary: Summary) -> str:
    spec, confirmed = summary["obstacle"], summary["confirmation"]
    text = f"The nearest reached {percent(summary['yield'])}. "
    if summary["yield"] >= summary["min_yield"]:
        promised = percent(summary["estimated_yield"])
        return (
            f"{text}That may be luck: its model gives {promised}. More {option('runs')} would tell."
        )
    if confirmed["failed"] > (confirmed["runs"] - confirmed["passed"]) / 2:
        return f"{text}Most of its losses give no result: {confirmed['failures'][0]['reason']}"
    exact = (
        "not there" if spec["nominal"] is None else format_metric(spec["metric"], spec["nominal"])
    )
    return (
        f"{text}In the way is {spec['spec']}, which {percent(spec['yield'])} of its boards meet; "
        f"with exact parts, {spec['metric']} is {exact}.{_spread_by(summary, spec)}"
    )


def _spread_by(summary: Summary, spec: Summary) -> str:
    parts = summary["confirmation"]["sensitivities"].get(spec["metric"], {}).get("parts", ())
    named = [f"{part['part']} ({part['share']:.0%})" for part in parts[:3] if part["share"] > 0.1]
    return f" Its spread is mostly from {', '.join(named)}." if named and spec["yield"] else ""


def _as_given(summary: Summary) -> str:
    share, cost = summary["given"]["estimated_yield"], summary["given"]["cost"]
    if share is None:
        return ""
    priced = "" if cost is None else f", at a cost of {cost:.4g}"
    return (
        "With its own values and the starting tolerances, the circuit's estimated yield is "
        f"{percent(share)}{priced}."
    )


def confirmation(summary: Summary) -> str:
    text = f"On fresh boards: {study_sentences.verdict(summary['confirmation'])[0]}"
    if rejected := summary["rejected"]:
        text += (
            f" {plural(rejected, 'other design')} fell short there, against the model's promise."
        )
    return text


def price_sentence(summary: Summary) -> str:
    if summary["prices"] == "illustrative":
        return (
            f"The prices are illustrative, in no currency. Give your own with {option('prices')}."
        )
    return f"The prices are those of {summary['prices']}."


def _part(row: Summary) -> tuple[str, ...]:
    value, was = (format_param(row[key], row["unit"]) for key in ("value", "was"))
    price = "not listed" if row["price"] is None else f"{row['price']:.4g}"
    if row["offset"]:
        return row["part"], "", f"±{format_param(row['offset'], row['unit'])}", price, ""
    share = f"±{100 * row['tolerance']:.4g}%" if row["tolerance"] else "exact"
    return row["part"], value, share, price, was * (was != value)


def sections(summary: Summary) -> Iterator[Section]:
    rows = list(map(_part, summary["parts"]))
    header = ("Part", "Value", "Tolerance", "Price", "Was")[: 4 + any(row[4] for row in rows)]
    heading = "Parts to buy" if summary["found"] else "The parts that came nearest"
    yield Section(heading, header, [row[: len(header)] for row in rows])
    wanted = ("Specs", "Conditions", "Runs that failed")
    yield from (s for s in study_words.sections(summary["confirmation"]) if s.heading in wanted)
