"""The media by name."""

from emulator.network.radio.access import Access, Kind, Radio, fragments
from emulator.network.radio.aloha import Aloha
from emulator.network.radio.lowpan import Lowpan
from emulator.network.radio.tdma import Tdma
from emulator.network.radio.wifi import Wifi

MEDIA: dict[Kind, type[Access]] = {"802.11a": Wifi, "802.15.4": Lowpan, "tdma": Tdma, "aloha": Aloha}


def airtime(radio: Radio, size: int, is_acknowledged: bool) -> float:
    """Of a message over one hop, if nothing is lost."""
    medium = MEDIA[radio.kind]
    ack = medium.ack_time_of(radio) * is_acknowledged
    return sum(medium.frame_time(radio, each) + ack for each in fragments(size, medium.frame_bytes(radio)))
