"""One file a chip: registers in, counts out. A chip that fails raises OSError."""

from sensors.chips.ads1x15 import Ads1x15
from sensors.chips.mcp3424 import Mcp3424
from sensors.settings import AdcSettings

Adc = Ads1x15 | Mcp3424


def make_adc(settings: AdcSettings) -> Adc:
    """Raises ValueError, with the key first, for settings that the chip does not have."""
    return Mcp3424(settings) if settings.chip == "mcp3424" else Ads1x15(settings)
