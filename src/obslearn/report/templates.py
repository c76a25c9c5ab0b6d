"""The pages' templates. Whatever is put into them is escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined, Template


def template(name: str) -> Template:
    """One of the files beside this one."""
    loader = PackageLoader("obslearn.report", ".")
    options = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return options.get_template(name)
