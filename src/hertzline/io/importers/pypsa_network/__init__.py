"""Imports a PyPSA network as one bus. Every input that is not at its default is either used or listed."""

from hertzline.io.importers.pypsa_network.network import import_pypsa

__all__ = ["import_pypsa"]
