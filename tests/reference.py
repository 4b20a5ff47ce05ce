"""Write the Python reference from the docstrings.

python -m tests.reference > docs/reference.md
"""

import functools
import inspect
import re
import textwrap

import l1port
from l1port.estimator import SparsePortfolio

TOPICS = {
    "Reading files": "read_returns read_holdings",
    "Posing a problem": "markowitz tracking hedging adjustment mean_variance FactorModel Problem",
    "Solving it": "solve_path Path Event Portfolio solve Solution sparsify Searched",
    "The frontier": "frontier Frontier",
    "Out of sample": "cross_validate CrossValidation backtest Backtest SparsePortfolio",
    "Checking and timing solvers": "certify Certificate compare Comparison Details Timing "
    "benchmark Benchmark",
    "Your own backend": "Backend check_backend register_backend available_backends",
    "Errors": "L1PortError InputError InfeasibleError SolverError UnsupportedError",
}
# Members that only l1port's other packages use, and that may change in any release.
INTERNAL = {
    "Problem": "is_plain caps steepness charges penalties rows_text with_parts with_terms within "
    "without_equalities checked_weights",
    "Path": "figures at_point lacking best_fit",
    "Solution": "unchecked",
    "Comparison": "rows",
    "Backtest": "with_index",
}
HEAD = """# Python reference

Every public name, from its docstring. Import each from `l1port`, except `SparsePortfolio`, which is
in `l1port.estimator`. The examples assume `from l1port import *` and `import numpy as np`. Members
that are not listed here are internal. `l1port.types` names what the arguments take.
"""


def public():
    names = {name: getattr(l1port, name) for name in l1port.__all__ if name[0] != "_"}
    return names | {"SparsePortfolio": SparsePortfolio}


def members(kind):
    """The methods and properties that it defines itself, for users."""
    hidden = INTERNAL.get(kind.__name__, "").split()
    for name, member in vars(kind).items():
        is_code = isinstance(member, property | functools.cached_property | classmethod)
        is_ours = inspect.isfunction(member) and member.__module__.startswith("l1port")
        if name[0] != "_" and name not in hidden and (is_code or is_ours):
            yield name, getattr(kind, name)


def call(name, function):
    """Its signature without annotations, whose text differs between releases of Python."""
    given = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in given if p.name != "self"]
    return re.sub(r"<function (\w+) at \w+>", r"\1", f"{name}{inspect.Signature(bare)}")


def entries(body):
    """NumPy's `name : text`, with any indented lines after it, as a list."""
    for entry in re.split(r"\n(?=\S)", body.strip()):
        first, *rest = (line.strip() for line in entry.splitlines())
        names, _, text = first.partition(" : ")
        said = text + "." * bool(text and rest and rest[0][0].isupper() and text[-1] not in ".,;:")
        said = " ".join([said, *rest]).strip()
        yield f"- {', '.join(f'`{name}`' for name in names.split(', '))}" + f": {said}" * bool(said)


def markdown(value):
    text, *sections = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(value), flags=re.M)
    blocks = [text.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        listed, _, after = body.strip().partition("\n\n")
        if title == "Examples":
            blocks.append(f"```pycon\n{body.strip()}\n```")
        else:
            blocks += [f"**{title}**", "\n".join(entries(listed)), after]
    return "\n\n".join(filter(None, blocks))


def section(name, value):
    blocks, is_class = [f"### {name}"], isinstance(value, type)
    if not is_class or name in ("Problem", "FactorModel", "Solution", "SparsePortfolio"):
        signature = textwrap.fill(call(name, value), 100, subsequent_indent="    ")
        blocks.append(f"```text\n{signature}\n```")
    blocks.append(markdown(value))
    for member, code in members(value) if is_class else ():
        title = call(f"{name}.{member}", code) if callable(code) else f"{name}.{member}"
        blocks.append(f"**`{title}`**\\\n{markdown(code)}")
    return "\n\n".join(blocks)


def link(name):
    """A class that is called like its function has the second such heading."""
    is_second = name != name.lower() and name.lower() in public()
    return f"[{name}](#{name.lower()}{'-1' * is_second})"


def page():
    known, blocks = public(), [HEAD.strip()]
    links = {topic: ", ".join(map(link, names.split())) for topic, names in TOPICS.items()}
    blocks.append("\n".join(f"- **{topic}:** {names}" for topic, names in links.items()))
    for topic, names in TOPICS.items():
        blocks += [f"## {topic}", *(section(name, known[name]) for name in names.split())]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    print(page(), end="")
