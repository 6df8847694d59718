"""The flux laws that a case of the paper's model may name."""

from tron_nlp.files.errors import InputError, shown
from tron_nlp.problem.fluxes.greenshields import Greenshields
from tron_nlp.problem.fluxes.law import FluxLaw

_LAWS: dict[str, type[FluxLaw]] = {"": Greenshields, "greenshields": Greenshields}


def register_flux_law(name: str, law: type[FluxLaw]) -> None:
    """Let a problem of the paper's model choose a law, by `flux=name`.

    Args:
        name: For problems and case files.
        law: A subclass of `FluxLaw`.
    """
    if not (isinstance(law, type) and issubclass(law, FluxLaw)):
        raise InputError(f"the flux law {shown(name)} must be a subclass of FluxLaw")
    if _LAWS.get(name) is Greenshields:
        raise InputError(f"{shown(name)} names the paper's flux law; choose another name")
    _LAWS[name] = law


def law_named(name: str) -> type[FluxLaw]:
    if name not in _LAWS:
        raise InputError(f"unknown flux law {shown(name)}; a script must first give it to `register_flux_law`")
    return _LAWS[name]
