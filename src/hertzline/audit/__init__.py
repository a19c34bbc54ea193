"""Judges a schedule from the case and the physics alone. Nothing here may import the model or the engines."""

from hertzline.audit.judge import check
from hertzline.audit.verdict import Audit, Worst

__all__ = ["Audit", "Worst", "check"]
