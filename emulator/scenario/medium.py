"""The keys of [network] that describe a shared medium."""

from collections.abc import Mapping
from math import inf

from emulator.errors import InputError
from emulator.formats.graphs.link_values import LinkValues
from emulator.network.radio.access import Radio
from emulator.network.radio.media import MEDIA
from emulator.network.radio.wifi import RATES
from emulator.network.routing import Hop
from emulator.scenario.schema import Network

_SLOT_BYTES = 128
_MEDIA_OF = {"duty_cycle": tuple(MEDIA), "tries": tuple(MEDIA), "slot": ("tdma", "aloha"), "persistence": ("aloha",)}
_LOWPAN_RATES = 20e3, 250e3


def radio_of(keys: Network, measured: Mapping[Hop, LinkValues]) -> Radio | None:
    """Raises InputError for a key that contradicts the medium, or its absence."""
    for key, media in _MEDIA_OF.items():
        if (value := getattr(keys, key)) is not None and keys.medium not in media:
            names = " or ".join(f'"{each}"' for each in media)
            raise InputError(f"network.{key}: it needs network.medium = {names}; set that, or remove this key")
        if value == 0:
            raise InputError(f"network.{key}: with 0 nothing could be sent; give more")
    if keys.medium is None:
        return None
    shared = f'all links share the one rate of the medium "{keys.medium}"'
    if keys.preset:
        raise InputError(f"network.preset: it describes a private link, but {shared}; remove one of the two")
    for number, link in enumerate(keys.link):
        for key in (each for each in ("preset", "bandwidth", "queue") if getattr(link, each) is not None):
            raise InputError(f"network.link[{number}].{key}: {shared}, and a node has one queue; remove this key")
    if any((each.bandwidth or inf) < inf for each in measured.values()):
        raise InputError(
            f"network.file: its links have bandwidths of their own, but {shared}; remove those, or the medium"
        )
    rate = float(keys.bandwidth or MEDIA[keys.medium].usual_rate)
    if keys.medium == "802.11a" and rate not in RATES:
        rates = ", ".join(f"{each / 1e6:g}" for each in RATES)
        raise InputError(f"network.bandwidth: 802.11a has the rates {rates} Mbit/s; use one of them")
    if keys.medium == "802.15.4" and not _LOWPAN_RATES[0] <= rate <= _LOWPAN_RATES[1]:
        raise InputError('network.bandwidth: 802.15.4 has from 20 to 250 kbit/s; leave it out for "250 kbit/s"')
    if rate == inf:
        raise InputError('network.bandwidth: a medium needs a finite rate; give one, such as "1 Mbit/s"')
    persistence = keys.persistence and float(keys.persistence)
    return Radio(keys.medium, rate, float(keys.duty_cycle or 1), int(keys.slot or _SLOT_BYTES), persistence, keys.tries)
