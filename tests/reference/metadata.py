"""entropy.md, "The metadata model"."""

from collections import defaultdict
from functools import cache

from .entropy import Counter, Mixer, RangeDecoder
from .notation import bits, clamp

MASKS = 0, 0xFF, 0xFFFF, 0xFFFFFF, 0xFFFFFFFF, 0xFFFFFFFFFFFF, 0xF0F000

DICTIONARY = (
    b'iTXtXML:com.adobe.xmp\x00\x00\x00\x00\x00<?xpacket begin="\xef\xbb\xbf" id="W5M0MpCehiHzreSzNTczkc9d"?'
    b">\n"
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/" x:xmptk="XMP Core ">\n'
    b' <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">\n'
    b'  <rdf:Description rdf:about=""\n'
    b' xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:xmpMM="http://ns.adobe.com/xap/1.0/mm/" xmlns:stEvt="h'
    b'ttp://ns.adobe.com/xap/1.0/sType/ResourceEvent#" xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:tif'
    b'f="http://ns.adobe.com/tiff/1.0/" xmlns:exif="http://ns.adobe.com/exif/1.0/" xmp:CreatorTool="Adobe Ph'
    b'otoshop" xmpMM:InstanceID="xmp.iid:" xmpMM:DocumentID="xmp.did:"</rdf:Description>\n'
    b" </rdf:RDF>\n"
    b"</x:xmpmeta>\n"
    b'<?xpacket end="r"?>zTXtRaw profile type exif\x00\x00iCCPPhotoshop ICC profile\x00\x00x\xdaiCCPICC Prof'
    b"ile\x00\x00tEXtComment\x00Created with GIMPtEXtSoftware\x00Matplotlib version, https://matplotlib.org/"
    b"www.inkscape.org\x00\x00\x00%tEXtdate:create\x00+00:00\x00\x00\x00\x00\x00\x00\x00%tEXtdate:modify\x00"
    b"\x00\x00\x00\x19tEXtSoftware\x00Adobe ImageReady\x00\x00\x00\x00PLTE\x00\x00\x00\xff\xff\xfftRNS\x00\x00"
    b"\x00\x07tIME\x07\x00\x00\x00\x06bKGD\x00\xff\x00\xff\x00\xff\x00\x00\x00\x00\x00\x00\x00\x04sBIT\x08\x08"
    b"\x08\x08\x00\x00\x00\x00\x00\x00\x00 cHRM\x00\x00z&\x00\x00\x80\x84\x00\x00\xfa\x00\x00\x00\x80\xe8\x00"
    b"\x00u0\x00\x00\xea`\x00\x00:\x98\x00\x00\x17p\x00\x00\x00\x00\x00\x00\x00\x01sRGB\x00\x00\x00\x00\x00\x00"
    b"\x00\x00\x04gAMA\x00\x00\xb1\x8f\x00\x00\x00\x00\x00\x00\x00\tpHYs\x00\x00\x0b\x13\x00\x00\x0b\x13\x01"
    b"\x00\x00\x00\x00"
)


class MetadataModel:
    def __init__(self, stream: bytes, count: int, dictionary: bytes) -> None:
        self.coder = RangeDecoder(stream)
        self.b = clamp(bits(count) + 7, 12, 22)
        self.table: defaultdict[int, Counter] = defaultdict(Counter)
        self.agreement = [[Counter(32768, 8), Counter(32768, 8)]]
        self.agreement += [[Counter(8192 // t, 8), Counter(65536 - 8192 // t, 8)] for t in range(1, 16)]
        self.mixers = [[Mixer(8) for _ in range(5)] for _ in range(3)]
        self.history = 0
        self.match = 0
        self.streak = 0
        self.latest = [0] * 4096
        self.text = bytearray(dictionary)

    def decode_byte(self) -> int:
        hashes = [
            ((8 * (self.history & mask) + i + 1) * 0x9E3779B97F4A7C15 % 2**64) >> 32 for i, mask in enumerate(MASKS)
        ]
        expected = 256 + self.text[self.match] if self.streak > 0 else 0
        node = 1
        for shift in reversed(range(8)):
            opinions = [self.table[((h + node * 0x2C1B3C6D) * 0x297A2D39 % 2**32) >> (32 - self.b)] for h in hashes]
            trust = self.streak if expected >> (shift + 1) == node else 0
            expected_bit = (expected >> shift) & 1 if trust > 0 else 0
            opinions.append(self.agreement[trust][expected_bit])
            seen = sum(counter.n > 0 for counter in opinions[1:5])
            mixer = self.mixers[(trust > 0) + (trust > 7)][seen]
            node = 2 * node + self.coder.mixed(mixer, opinions, memory=255, slowness=6)
        return node - 256

    def follow(self, at: int) -> None:
        text = self.text
        self.history = ((self.history << 8) + text[at]) % 2**64
        if self.streak > 0:
            self.streak = min(self.streak + 1, 15) if text[self.match] == text[at] else self.streak // 4
            self.match += 1
        slot = (self.history * 0x9E3779B1 % 2**32) >> 20
        earlier = self.latest[slot]
        if self.streak < 2 and earlier > 0 and text[earlier - 4 : earlier] == text[at - 3 : at + 1]:
            self.match = earlier
            self.streak = 2
        if at >= 3:
            self.latest[slot] = at + 1


# Many golden files have the same envelope.
@cache
def decode_metadata(stream: bytes, count: int, dictionary: bytes = DICTIONARY) -> bytes:
    model = MetadataModel(stream, count, dictionary)
    for at in range(len(dictionary)):
        model.follow(at)
    for _ in range(count):
        model.text.append(model.decode_byte())
        model.follow(len(model.text) - 1)
    return bytes(model.text[len(dictionary) :])
