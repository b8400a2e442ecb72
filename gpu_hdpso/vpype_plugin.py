"""The command `tspsort` for a vpype pipeline. vpype finds it by an entry point."""

from typing import Any

import click
import vpype
import vpype_cli

import gpu_hdpso


@click.command()
@click.option("-f", "--no-flip", is_flag=True, help="Never reverse a path.")
@click.option("-t", "--time-limit", type=float, help="Seconds for each layer.")
@click.option("-e", "--effort", default="quick", help="quick (the default), normal or thorough.")
@vpype_cli.layer_processor
def tspsort(lines: vpype.LineCollection, no_flip: bool, **options: Any) -> vpype.LineCollection:
    """Sort the paths of each layer for the least pen-up travel."""
    if len(lines) < 2:
        return lines
    try:
        strokes = gpu_hdpso.Instance.from_strokes(lines, reversible=not no_flip)
        result = gpu_hdpso.solve(strokes, strategy="edge", open=True, **options)
    except gpu_hdpso.InputError as error:
        raise click.ClickException(str(error)) from None
    if result.length >= lines.pen_up_length()[0]:
        return lines
    drawn = zip(result.strokes, result.reversed, strict=True)
    return lines.clone(
        [lines[index][::-1] if is_reversed else lines[index] for index, is_reversed in drawn]
    )


tspsort.help_group = "Plugins"  # type: ignore[attr-defined]
