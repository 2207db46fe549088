"""One file a chip: registers in, counts out. A chip that fails raises OSError."""

from sensors.chips.ads1x15 import Ads1x15
from sensors.chips.ads122c04 import Ads122c04
from sensors.chips.mcp3424 import Mcp3424
from sensors.settings import AdcSettings

Adc = Ads1x15 | Ads122c04 | Mcp3424


def make_adc(settings: AdcSettings) -> Adc:
    """Raises ValueError, with the key first, for settings that the chip does not have."""
    if settings.chip == "ads122c04":
        return Ads122c04(settings)
    return Mcp3424(settings) if settings.chip == "mcp3424" else Ads1x15(settings)
