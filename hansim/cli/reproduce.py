"""hansim reproduce"""

from pathlib import Path

import click

from hansim.cli import options, output


@click.command()
@click.argument("paper", required=False)
@options.out_option
@options.json_option
@click.pass_context
def reproduce(context: click.Context, paper: str | None, out: Path | None, as_json: bool) -> None:
    """Compare hansim's results with published ones.

    PAPER is a paper's short name, such as kaldy, or a system's name, such as tem. By default, all
    papers are run.

    Only a row of kind `measured` tests a published number against a simulation. An `arithmetic` row
    redoes a sum, and an `own` row is hansim's own check or a number that it was tuned to. The exit
    code is 1 if any row fails.
    """
    from hansim.base.folder import json_text, require_writable, write_folder
    from hansim.papers import reproduce as study
    from hansim.report import reproduce_words as words

    if out:
        require_writable(out, ["result.json", "report.html"])
    with output.progress_bars():
        parts = study.reproduce(paper)
    data = study.to_dict(parts)
    claims = study.claims_of(parts)
    if out:
        from hansim.report.reproduce import reproduction_files

        write_folder(out, {**reproduction_files(parts), "result.json": json_text(data).encode()})
    if as_json:
        output.print_json(data)
    else:
        for source, found in study.by_paper(parts).items():
            output.say(f"{source.key}: {source.citation}", bold=True)
            for header, rows in words.tables(found.claims):
                output.print_table(header, rows)
            output.say("".join(f"{note}\n\n" for note in words.notes(found.claims)), nl=False)
        output.say("The count", bold=True)
        output.print_table(*words.count_table(claims))
        for kind, meaning in words.KIND_MEANINGS.items():
            output.say(f"{kind}: {meaning}.")
        output.say(f"\n{words.headline(claims)[0]}")
        output.print_report_line(out, "figures and a report")
    context.exit(int(any(claim.verdict == "fails" for claim in claims)))
