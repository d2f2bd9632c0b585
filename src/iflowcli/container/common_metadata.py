"""Frozen: bytes that packed metadata may repeat without having held them. They are what PNG's chunks and XMP packets
most often say, in the form that an envelope has them: each chunk's length, kind and data, and zeros for its CRC."""


def _chunk(kind: bytes, data: bytes) -> bytes:
    return len(data).to_bytes(4) + kind + data + bytes(4)


_SRGB_PRIMARIES = b"".join(n.to_bytes(4) for n in (31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000))

COMMON_METADATA = b"".join(
    [
        b"iTXtXML:com.adobe.xmp\0\0\0\0\0",
        b'<?xpacket begin="\xef\xbb\xbf" id="W5M0MpCehiHzreSzNTczkc9d"?>\n',
        b'<x:xmpmeta xmlns:x="adobe:ns:meta/" x:xmptk="XMP Core ">\n',
        b' <rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">\n  <rdf:Description rdf:about=""\n',
        b' xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:xmpMM="http://ns.adobe.com/xap/1.0/mm/"',
        b' xmlns:stEvt="http://ns.adobe.com/xap/1.0/sType/ResourceEvent#" xmlns:dc="http://purl.org/dc/elements/1.1/"',
        b' xmlns:tiff="http://ns.adobe.com/tiff/1.0/" xmlns:exif="http://ns.adobe.com/exif/1.0/"',
        b' xmp:CreatorTool="Adobe Photoshop" xmpMM:InstanceID="xmp.iid:" xmpMM:DocumentID="xmp.did:"',
        b'</rdf:Description>\n </rdf:RDF>\n</x:xmpmeta>\n<?xpacket end="r"?>',
        b"zTXtRaw profile type exif\0\0iCCPPhotoshop ICC profile\0\0x\xdaiCCPICC Profile\0\0",
        b"tEXtComment\0Created with GIMPtEXtSoftware\0Matplotlib version, https://matplotlib.org/",
        b"www.inkscape.org\0\0\0%tEXtdate:create\0+00:00\0\0\0\0\0\0\0%tEXtdate:modify\0",
        _chunk(b"tEXt", b"Software\0Adobe ImageReady"),
        b"PLTE\0\0\0\xff\xff\xfftRNS\0\0\0\x07tIME\x07",
        _chunk(b"bKGD", b"\0\xff" * 3),
        _chunk(b"sBIT", b"\x08" * 4),
        _chunk(b"cHRM", _SRGB_PRIMARIES),
        _chunk(b"sRGB", b"\0"),
        _chunk(b"gAMA", (45455).to_bytes(4)),
        _chunk(b"pHYs", (2835).to_bytes(4) * 2 + b"\1"),
    ]
)
