"""Finding a backend by name, and building it with its options."""

from __future__ import annotations

import contextlib
import functools
import inspect
from collections.abc import Callable, Iterator
from importlib import import_module, metadata, util
from typing import Any, NamedTuple

from l1port.backends.names import split_set_up, with_set_up
from l1port.backends.user_code import loose
from l1port.backends.user_code.faults import one_line, standing_for
from l1port.model.errors import InputError, L1PortError
from l1port.types import Backend, BackendLike

GROUP = "l1port.backends"


class BuiltIn(NamedTuple):
    place: str  # module:class within solvers/
    needs: str  # the module that must be installed
    summary: str
    extra: str = "peers"  # that installs it, if it is optional


BUILT_IN = {
    "homotopy": BuiltIn("homotopy:Homotopy", "numba", "the exact path"),
    "newton": BuiltIn("newton:Newton", "scipy", "a direct method at each tau, exact or failed"),
    "auto": BuiltIn("auto:Auto", "numba", "the faster of those two, and always exact"),
    "osqp": BuiltIn("osqp:Osqp", "osqp", "OSQP's own API, warm-started along the grid"),
    "cvxpy": BuiltIn("cvxpy:Cvxpy", "cvxpy", "CVXPY, compiled once with tau as a parameter"),
    "small-eps": BuiltIn("small_eps:SmallEps", "numba", "the paper's approximate homotopy"),
    "cvxcla": BuiltIn("cvxcla:Cvxcla", "cvxcla", "an exact path by the critical line algorithm"),
    "daqp": BuiltIn("daqp:Daqp", "daqp", "a dual active-set solver, warm-started along the grid"),
    "piqp": BuiltIn("piqp:Piqp", "piqp", "a proximal interior-point solver, by its own interface"),
    "sklearn-lars": BuiltIn(
        "sklearn_lars:Lars", "sklearn", "scikit-learn's lars_path with a small epsilon"
    ),
    "sklearn-cd": BuiltIn("sklearn_cd:Descent", "sklearn", "scikit-learn's coordinate descent"),
    "spams": BuiltIn("spams:Spams", "spams", "SPAMS's LARS with a small epsilon", "spams"),
}
# Earlier releases left these names free, so a backend that a user gives one of them comes first.
_YIELDING = ("newton", "auto", "piqp")
ALIASES = {"cvxpy": "cvxpy:clarabel"}
_registered: dict[str, Any] = {}


def _how_to_install(name: str) -> str:
    extra = BUILT_IN[name].extra
    return f'install l1port\'s extra "{extra}": pip install ".[{extra}]" in its folder'


def _plug_ins() -> dict[str, metadata.EntryPoint]:
    return {entry.name.lower(): entry for entry in metadata.entry_points(group=GROUP)}


@functools.cache
def _is_plug_in(key: str) -> bool:
    """Cached, since a backend is looked up within each timed run and this reads the disk."""
    return key in _plug_ins()


def _split(name: str) -> tuple[str, dict[str, Any]]:
    """A name that is registered with its brackets has no set-up."""
    return (name.strip(), {}) if name.strip().lower() in _registered else split_set_up(name)


def family(name: str) -> str:
    """Such as "cvxpy" for cvxpy:osqp[rho=1.0]."""
    return _split(name)[0].lower().partition(":")[0]


def is_built_in(name: str) -> bool:
    key = name if name in BUILT_IN else _split(name)[0].lower()
    kind = key.partition(":")[0]
    return kind in BUILT_IN and not (kind in _YIELDING and (key in _registered or _is_plug_in(key)))


def registered(name: str) -> Any:
    """What `register_backend` was given under this name, if anything."""
    key = _split(name)[0].lower()
    return None if _is_plug_in(key) else _registered.get(key)


def loose_place(name: str) -> loose.Place | None:
    """Where a name such as mine.py:Mine points. A name that is registered comes first."""
    name = _split(name)[0]
    if is_built_in(name) or name.lower() in _registered:
        return None
    place = loose.place_of(name)
    return None if place is None or _is_plug_in(name.lower()) else place


def spelling(name: str) -> str:
    """The one spelling of a name, whether or not it is available."""
    (key, options), place = _split(name), loose_place(name)
    key = place.spelling() if place else ALIASES.get(key.lower(), key.lower())
    return with_set_up(key, options)


def register_backend(
    name: BackendLike,
    backend: Backend | Callable[..., Backend] | None = None,
    *,
    replace: bool = False,
) -> None:
    """Give your own backend a name, which `solve`, `compare` and `benchmark` then accept.

    The name lasts until Python exits, and capitals do not matter in it.

    Parameters
    ----------
    name : text without commas
        Or give the backend alone, and it is registered under its own `name`.
    backend : an instance, or a class or function that takes options and returns one
    replace : whether to take the name from another backend that was registered under it

    Raises
    ------
    InputError
        If the name is taken, or the backend has no method `solve`. Of the built-in names, only
        "newton", "auto" and "piqp" may be used, and yours then takes that backend's place.
    """
    source, label = (name, getattr(name, "name", None)) if backend is None else (backend, name)
    if not isinstance(label, str) or not label.strip() or "," in label:
        raise InputError(f"A backend needs a name that is text without commas, not {label!r}.")
    if not (callable(source) or hasattr(source, "solve")):
        raise InputError(f"Backend {label!r} needs a method solve(problem, taus).")
    key = label.strip().lower()
    if key.partition(":")[0] in BUILT_IN.keys() - _YIELDING:
        raise InputError(f"{label!r} is the name of a built-in backend; choose another.")
    if _registered.get(key, source) is not source and not replace:
        raise InputError(f"A backend is already registered as {label!r}; pass replace=True.")
    _registered[key] = source


@contextlib.contextmanager
def temporary_names() -> Iterator[None]:
    """What is registered inside is forgotten afterwards."""
    before = dict(_registered)
    try:
        yield
    finally:
        _registered.clear()
        _registered.update(before)


def available_backends() -> list[str]:
    """The backend names that `solve`, `compare` and `benchmark` accept on this machine.

    These are the built-in backends whose packages are installed, those that were given to
    `register_backend`, and any installed plug-ins.
    """
    names = []
    for name, built_in in BUILT_IN.items():
        if name == "cvxpy":
            names += [f"cvxpy:{solver}" for solver in _built_in(name).solvers()]
        elif util.find_spec(built_in.needs):
            names.append(name)
    return list(dict.fromkeys([*names, *sorted(_registered), *sorted(_plug_ins())]))


def describe_backends() -> list[dict[str, Any]]:
    """Every known backend: its name, whether it is available, and what it is or how to get it."""
    available, rows = available_backends(), []
    for name in dict.fromkeys([*available, *(name for name in BUILT_IN if name != "cvxpy")]):
        built_in = BUILT_IN[family(name)] if is_built_in(name) else None
        summary = built_in.summary if built_in else "a plug-in"
        note = summary if name in available else _how_to_install(name)
        rows.append({"name": name, "available": name in available, "note": note})
    return rows


@functools.cache
def _built_in(name: str) -> Any:
    module, _, attribute = BUILT_IN[name].place.partition(":")
    return getattr(import_module(f"l1port.backends.solvers.{module}"), attribute)


def _unavailable(cause: str) -> InputError:
    return InputError(f"{cause}. Available: {', '.join(available_backends())}.")


def _source(name: str) -> Any:
    """The instance or factory behind a name, whatever its set-up."""
    key = ALIASES.get(name, name)
    if name not in BUILT_IN:  # those names, the usual case, need no parsing
        name = _split(name)[0]
        if place := loose_place(name):
            return loose.load(place)
        key = spelling(name)
    if key.startswith("cvxpy:"):
        if (solver := key.partition(":")[2]) not in _built_in("cvxpy").solvers():
            raise _unavailable(f"CVXPY has no installed solver {solver!r} for quadratic programmes")
        return functools.partial(_built_in("cvxpy"), solver)
    if key in BUILT_IN and is_built_in(key):
        try:
            return _built_in(key)
        except ModuleNotFoundError as error:
            if (error.name or "").partition(".")[0] != BUILT_IN[key].needs:
                raise
            words = f"Backend {name!r} is not installed; {_how_to_install(key)}"
            raise _unavailable(words) from None
    if key in _registered:
        return _registered[key]
    if entry := _plug_ins().get(key):
        try:
            _registered[key] = entry.load()
        except Exception as error:
            words = f"The plug-in {name!r} ({entry.value}) fails to load: {error!r}"
            raise standing_for(error, InputError(words)) from error
        return _registered[key]
    raise _unavailable(f"Unknown backend {name!r}; name one of your own as in mine.py:Mine")


def _is_factory(source: Any) -> bool:
    return isinstance(source, type) or (callable(source) and not hasattr(source, "solve"))


def _check_arguments(factory: Callable[..., Any], name: str, options: dict[str, Any]) -> None:
    try:
        signature = inspect.signature(factory)
    except ValueError:  # a compiled class need not have one
        return
    try:
        signature.bind(**options)
    except TypeError as error:
        raise InputError(f"Backend {name!r} cannot be built: {error}.") from None


def _build(factory: Callable[..., Any], name: str, options: dict[str, Any]) -> Any:
    try:
        return factory(**options)
    except L1PortError:
        raise
    except Exception as error:
        _check_arguments(factory, name, options)
        if options and isinstance(error, TypeError | ValueError):
            words = f"Backend {name!r} refuses the options {options}: {one_line(error)}"
        elif loose_place(name):
            words = f"Building backend {name!r} raised {one_line(error)}"
        else:
            raise
        raise standing_for(error, InputError(words)) from error


def resolve(backend: BackendLike, /, **options: Any) -> Backend:
    """An instance, from a name and its options, or as it is."""
    source: Any = _source(backend) if isinstance(backend, str) else backend
    if isinstance(backend, str) and "[" in backend:  # a set-up has the last word
        options |= _split(backend)[1]
    if _is_factory(source):
        source = _build(source, backend if isinstance(backend, str) else repr(backend), options)
    elif options:
        raise InputError(f"Backend {backend!r} is already built and takes no {', '.join(options)}.")
    if not (isinstance(getattr(source, "name", None), str) and hasattr(source, "solve")):
        raise InputError(f"{backend!r} is no backend: it needs a name and solve(problem, taus).")
    return source


def canonical_name(name: str) -> str:
    """The one spelling of a name that is available."""
    _source(name)
    return spelling(name)


def own_name(name: str) -> str:
    """What a backend calls itself, or "" if it cannot say without its options."""
    if isinstance(stated := getattr(_source(name), "name", None), str):
        return stated
    try:
        return resolve(name).name
    except InputError:
        return ""


def accuracy_option(name: str, accuracy: float | None) -> dict[str, Any]:
    """`accuracy` as an option, for a backend that has one by that name."""
    source = _source(name)
    takes = _is_factory(source) and "accuracy" in inspect.signature(source).parameters
    takes = takes and "accuracy" not in _split(name)[1]
    return {"accuracy": accuracy} if takes and accuracy is not None else {}
