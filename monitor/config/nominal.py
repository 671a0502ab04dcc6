"""A learned model, as profiles and saved state store it."""

from pydantic import Field

from monitor.config.section import Section
from monitor.samples import Metric, Name


class SavedNominal(Section):
    """What is known of one channel's noise when all is well."""

    receiver: Name
    channel: Name
    metric: Metric
    samples: int = Field(ge=1)
    mean: float
    variance: float = Field(ge=0)
