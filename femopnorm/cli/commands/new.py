from pathlib import Path
from typing import Annotated

import typer

from femopnorm.cli import options
from femopnorm.cli.output import show


def new(
    template: Annotated[str | None, typer.Argument(help="Leave it out to list the templates.")] = None,
    as_json: options.Json = False,
) -> None:
    """Write a ready study, with its mesh, into this folder."""
    from femopnorm.study.templates import templates, write_template

    if template is None:
        show("\n".join(templates()), {"templates": templates()}, as_json)
        return
    names = [path.name for path in write_template(template.removesuffix(".toml"), Path())]
    show(f"Wrote {', '.join(names)}. Next: femopnorm run {names[0]}", {"files": names}, as_json)
