"""Frozen: bytes that a JPEG's packed envelope may repeat without having held them.

They are what its segments most often say, in the form that an envelope has them. What is commonest comes last, since
the metadata model remembers the last place of a context. It imports nothing, so that tools can run it on its own.
"""

_hex = bytes.fromhex


def _numbers(*numbers: int) -> bytes:
    return b"".join(number.to_bytes(4) for number in numbers)


def _typed(kind: bytes, *numbers: int) -> bytes:
    """An ICC tag's contents."""
    return kind + _numbers(0, *numbers)


def _described(text: bytes) -> bytes:
    """An ICC description, in the way of the sRGB profile, which has each twice."""
    counted = _numbers(len(text) + 1) + text + b"\0"
    return (_typed(b"desc") + counted + bytes(10) + counted[3:]).ljust(len(text) + 91, b"\0")


def _padded(contents: bytes) -> bytes:
    return contents + bytes(-len(contents) % 4)


def _srgb_curve() -> bytes:
    """The transfer function of IEC 61966-2-1 at 1,024 points, rounded to 16 bits.

    No value lies within 0.00007 of a tie, so every machine's floats give the same.
    """
    points = (index / 1023 for index in range(1024))
    linear = (x / 12.92 if x <= 0.04045 else ((x + 0.055) / 1.055) ** 2.4 for x in points)
    return _typed(b"curv", 1024) + b"".join(round(65535 * y).to_bytes(2) for y in linear)


def _profile(head: bytes, tags: dict[bytes, bytes]) -> bytes:
    """An ICC profile. The tags that one key names share their contents."""
    count = sum(len(names.split()) for names in tags)
    start, table, contents = 132 + 12 * count, b"", b""
    for names, tag in tags.items():
        table += b"".join(name + _numbers(start + len(contents), len(tag)) for name in names.split())
        contents += _padded(tag)
    return (_numbers(start + len(contents)) + head).ljust(128, b"\0") + _numbers(count) + table + contents


_D50 = (0xF6D6, 0x10000, 0xD32D)
_SRGB_PRIMARIES = {
    b"rXYZ": _typed(b"XYZ ", 0x6FA2, 0x38F5, 0x390),
    b"gXYZ": _typed(b"XYZ ", 0x6299, 0xB785, 0x18DA),
    b"bXYZ": _typed(b"XYZ ", 0x24A0, 0xF84, 0xB6CF),
}
_SRGB_FUNCTION = (0x26666, 0xF2A7, 0xD59, 0x13D0, 0xA5B)


def _localised(text: str) -> bytes:
    return _typed(b"mluc", 1, 12) + b"enUS" + _numbers(2 * len(text), 28) + text.encode("utf-16-be")


# The shape of the small profiles that phones and browsers write.
_SHORT_PROFILE = _profile(
    _numbers(0, 0x4300000) + b"mntrRGB XYZ " + bytes(12) + b"acspAPPL" + bytes(24) + _numbers(*_D50),
    {
        b"desc": _localised("Display P3"),
        b"cprt": _localised("Copyright Apple Inc., Google Inc. 2016 sRGB"),
        b"wtpt": _typed(b"XYZ ", *_D50),
        **_SRGB_PRIMARIES,
        b"rTRC gTRC bTRC": _typed(b"para", 0x30000, *_SRGB_FUNCTION),
        b"chad": _typed(b"sf32", 0x10C42, 0x5DE, 0xFFFFF326, 0x793, 0xFD90, 0xFFFFFBA2, 0xFFFFFDA3, 0x3DC, 0xC06E),
    },
)

# The fields of the sRGB profile of 1998, which is in more JPEGs than any other.
_SRGB_PROFILE = _profile(
    b"Lino\2\x10\0\0mntrRGB XYZ " + _hex("07ce00020009000600310000") + b"acspMSFT\0\0\0\0IEC sRGB" + bytes(12)
    + _numbers(*_D50) + b"HP  ",
    {
        b"cprt": _typed(b"text") + b"Copyright (c) 1998 Hewlett-Packard Company\0",
        b"desc": _described(b"sRGB IEC61966-2.1"),
        b"wtpt": _typed(b"XYZ ", 0xF351, 0x10000, 0x116CC),
        b"bkpt": _typed(b"XYZ ", 0, 0, 0),
        **_SRGB_PRIMARIES,
        b"dmnd": _described(b"IEC http://www.iec.ch"),
        b"dmdd": _described(b"IEC 61966-2.1 Default RGB colour space - sRGB"),
        b"vued": _described(b"Reference Viewing Condition in IEC61966-2.1"),
        b"view": _typed(b"view", 0x13A4FE, 0x145F2E, 0x10CF14, 0x3EDCC, 0x4130B, 0x35C9E, 1),
        b"lumi": _typed(b"XYZ ", 0x4C0956, 0x500000, 0x571FE7),
        b"meas": _typed(b"meas", 1, 0, 0, 0, 0, 0x28F, 2),
        b"tech": _typed(b"sig ") + b"CRT ",
        b"rTRC gTRC bTRC": _srgb_curve(),
    },
)  # fmt: skip

_XMP = b"".join(
    [
        b'http://ns.adobe.com/xap/1.0/\0<?xpacket begin="\xef\xbb\xbf" id="W5M0MpCehiHzreSzNTczkc9d"?> ',
        b'<x:xmpmeta xmlns:x="adobe:ns:meta/"',
        b' x:xmptk="Adobe XMP Core 5.3-c011 66.145661, 2012/02/06-14:56:27        "> ',
        b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"> <rdf:Description rdf:about=""',
        b' xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmlns:dc="http://purl.org/dc/elements/1.1/"',
        b' xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/" xmlns:xmpMM="http://ns.adobe.com/xap/1.0/mm/"',
        b' xmlns:stEvt="http://ns.adobe.com/xap/1.0/sType/ResourceEvent#"',
        b' xmlns:stRef="http://ns.adobe.com/xap/1.0/sType/ResourceRef#"',
        b' xmlns:tiff="http://ns.adobe.com/tiff/1.0/" xmlns:exif="http://ns.adobe.com/exif/1.0/"',
        b' xmp:CreatorTool="Adobe Photoshop CS6 (Windows)" xmp:CreateDate="201" xmp:ModifyDate="" xmp:MetadataDate=""',
        b' dc:format="image/jpeg" photoshop:ColorMode="3" photoshop:ICCProfile="sRGB IEC61966-2.1"',
        b' xmpMM:InstanceID="xmp.iid:" xmpMM:DocumentID="xmp.did:" xmpMM:OriginalDocumentID="adobe:docid:photoshop:">',
        b' <xmpMM:History> <rdf:Seq> <rdf:li stEvt:action="created" stEvt:instanceID="xmp.iid:" stEvt:when="20"',
        b' stEvt:softwareAgent="Adobe Photoshop CC (Macintosh)"/> <rdf:li stEvt:action="converted"',
        b' stEvt:parameters="from application/vnd.adobe.photoshop to image/jpeg"/> <rdf:li stEvt:action="derived"',
        b' stEvt:action="saved" stEvt:changed="/"/> </rdf:Seq> </xmpMM:History> <xmpMM:DerivedFrom',
        b' stRef:instanceID="xmp.iid:" stRef:documentID="xmp.did:" stRef:originalDocumentID="xmp.did:"/>',
        b" <photoshop:DocumentAncestors> <rdf:Bag> <rdf:li></rdf:li> </rdf:Bag>",
        b' <rdf:Alt> <rdf:li xml:lang="x-default">',
        b'</rdf:Description> </rdf:RDF> </x:xmpmeta> <?xpacket end="w"?>',
    ]
)


def _resource(number: int, contents: bytes) -> bytes:
    """One of Photoshop's."""
    return b"8BIM" + number.to_bytes(2) + bytes(2) + _numbers(len(contents)) + contents + bytes(len(contents) % 2)


def _keys(*entries: tuple[bytes, bytes]) -> bytes:
    """Of a Photoshop descriptor. A key of four letters has a length of 0."""
    return b"".join(_numbers(0 if len(key) == 4 else len(key)) + key + value for key, value in entries)


def _object(name: bytes, count: int) -> bytes:
    return _numbers(1) + bytes(2) + _keys((name, _numbers(count)))


def _choice(kind: bytes, choice: bytes) -> bytes:
    return b"enum" + _keys((kind, b""), (choice, b""))


_NO, _ZERO, _NO_TEXT = b"bool\0", b"long" + bytes(4), b"TEXT" + _numbers(1) + bytes(2)
_FULL, _NO_DISTANCE = b"doub" + _hex("406fe00000000000"), b"UntF#Rlt" + bytes(8)
_RECTANGLE = b"Objc" + _object(b"Rct1", 4) + _keys(*((side, _ZERO) for side in (b"Top ", b"Left", b"Btom", b"Rght")))
_PRINTING = _keys(
    (b"PstS", b"bool\1"),
    (b"Inte", _choice(b"Inte", b"Clrm")),
    (b"printSixteenBit", _NO),
    (b"printerName", _NO_TEXT),
    (b"printProofSetup", b"Objc" + _numbers(12) + "Proof Setup\0".encode("utf-16-be")),
    (b"proofSetup", _numbers(1)),
    (b"Bltn", _choice(b"builtinProof", b"proofCMYK")),
)
_PRINT_STYLE = _keys(
    *((key, _NO) for key in (b"Cptn", b"Clbr", b"RgsM", b"CrnC", b"CntC", b"Lbls", b"Ngtv", b"EmlD", b"Intr")),
    (b"Bckg", b"Objc" + _object(b"RGBC", 3)),
    *((key, _FULL) for key in (b"Rd  ", b"Grn ", b"Bl  ")),
    *((key, _NO_DISTANCE) for key in (b"BrdT", b"Bld ")),
    (b"Rslt", b"UntF#Pxl" + _hex("4052000000000000")),
    (b"vectorData", b"bool\1"),
    (b"PgPs", _choice(b"PgPs", b"PgPC")),
    *((key, _NO_DISTANCE) for key in (b"Left", b"Top ")),
    (b"Scl ", b"UntF#Prc" + _hex("4059000000000000")),
    (b"cropWhenPrinting", _NO),
    *((b"cropRect" + side, _ZERO) for side in (b"Bottom", b"Left", b"Right", b"Top")),
)
_SLICES = _keys(
    (b"bounds", _RECTANGLE),
    (b"slices", b"VlLs" + _numbers(1) + b"Objc" + _object(b"slice", 18)),
    *((key, _ZERO) for key in (b"sliceID", b"groupID")),
    (b"origin", _choice(b"ESliceOrigin", b"autoGenerated")),
    (b"Type", _choice(b"ESliceType", b"Img ")),
    (b"bounds", _RECTANGLE),
    *((key, _NO_TEXT) for key in (b"url", b"null", b"Msge", b"altTag")),
    (b"cellTextIsHTML", b"bool\1"),
    (b"cellText", _NO_TEXT),
    (b"horzAlign", _choice(b"ESliceHorzAlign", b"default")),
    (b"vertAlign", _choice(b"ESliceVertAlign", b"default")),
    (b"bgColorType", _choice(b"ESliceBGColorType", b"None")),
    *((side + b"Outset", _ZERO) for side in (b"top", b"left", b"bottom", b"right")),
)
_HALFTONES = (
    "002f66660001006c6666000600000000 0001002f6666000100a1999a00060000 0000000100320000 0001005a0000000600000000"
)
_PHOTOSHOP = b"".join(
    [
        b"Photoshop 3.0\0",
        _resource(0x404, b"\x1c\1\x5a\0\3\x1b%G\x1c\2\0\0\2\0\0"),
        _resource(0x425, bytes(16)),
        _resource(0x43A, _numbers(16) + _object(b"printOutput", 5) + _PRINTING),
        _resource(0x43B, _numbers(16) + _object(b"printOutputOptions", 23) + _PRINT_STYLE),
        _resource(0x3ED, _hex("0048000000010002") * 2),
        _resource(0x426, bytes(10) + _hex("3f800000")),
        _resource(0x40D, _numbers(120)),
        _resource(0x419, _numbers(30)),
        _resource(0x3F3, bytes(8) + b"\1"),
        _resource(0x2710, _hex("00010000000000000002")),
        _resource(0x3F5, _hex(_HALFTONES + "0001003500000001002d00000006000000000001")),
        _resource(0x3F8, (bytes(2) + b"\xff" * 22 + _hex("03e80000")) * 4),
        _resource(0x408, _numbers(1, 576, 576, 0)),
        _resource(0x41E, bytes(4)),
        _resource(0x41A, _numbers(6, 0, 0, 16) + _object(b"null", 2) + _SLICES),
        _resource(0x428, _numbers(2) + _hex("3ff0000000000000")),
        _resource(0x414, _numbers(1)),
        _resource(0x40C, _numbers(1, 160) + _hex("00180001")),
        _resource(
            0x421, _numbers(1) + b"\1" + _numbers(15) + "Adobe Photoshop\0\x13Adobe Photoshop CS6".encode("utf-16-be")
        ),
        _resource(0x406, _hex("00080000000101")),
    ]
)

# Each entry's tag, type and count, for the first directory, the Exif directory and the thumbnail's.
_EXIF_ENTRIES = (
    *((0x10F, 2, 6), (0x110, 2, 9), (0x112, 3, 1), (0x11A, 5, 1), (0x11B, 5, 1), (0x128, 3, 1), (0x131, 2, 28)),
    *((0x132, 2, 20), (0x213, 3, 1), (0x8769, 4, 1), (0x829A, 5, 1), (0x829D, 5, 1), (0x8822, 3, 1), (0x8827, 3, 1)),
    *((0x9000, 7, 4), (0x9003, 2, 20), (0x9004, 2, 20), (0x9101, 7, 4), (0x9201, 10, 1), (0x9202, 5, 1)),
    *((0x9204, 10, 1), (0x9207, 3, 1), (0x9209, 3, 1), (0x920A, 5, 1), (0xA000, 7, 4), (0xA001, 3, 1), (0xA002, 4, 1)),
    *((0xA003, 4, 1), (0xA402, 3, 1), (0xA403, 3, 1), (0xA406, 3, 1), (0x103, 3, 1), (0x201, 4, 1), (0x202, 4, 1)),
)
_EXIF = b"Exif\0\0II*\0\x08\0\0\0Exif\0\0MM\0*\0\0\0\x08" + b"".join(
    tag.to_bytes(2) + kind.to_bytes(2) + _numbers(count, 0x10000 if kind == 3 else 0)
    for tag, kind, count in _EXIF_ENTRIES
)

_OTHERS = b"".join(
    [
        b"CREATOR: gd-jpeg v1.0 (using IJG JPEG v62), quality = 90\ndefault quality\nCreated with GIMP",
        b"\xec\x0fDucky\0\1\0\4\0\0\0\x3c\0\0\xed\x0aAdobe_CM\0\1\xee\x0cAdobe\0\x64\x80\0\0\0\1",
    ]
)

# Photoshop's fixed Huffman tables, as DHT pieces spell them: four for a picture, and four for its thumbnail.
_PHOTOSHOP_TABLES = _hex(
    "0000 00000701010101010000000000000000 040503020601000708090a0b"
    "0100 00020203010101010100000000000000 010002030405060708090a0b"
    "1000 00020103030204020607030402060273 010203110400052112314151061361227181143291a10715b14223c152d1e1331662f02472"
    "82f12543345392a2b26373c235442793a3b33617546474c3d2e2082683090a181984944546a4b456d355281af2e3f3c4d4e4f465758595a5"
    "b5c5d5e5f566768696a6b6c6d6e6f637475767778797a7b7c7d7e7f738485868788898a8b8c8d8e8f82939495969798999a9b9c9d9e9f92a"
    "3a4a5a6a7a8a9aaabacadaeafa"
    "1100 0002020102030505040506040803036d 0100021103042112314105511361220671819132a1b1f014c1d1e1234215526272f1332434"
    "438216925325a263b2c20773d235e2448317549308090a18192636451a2764745537f2a3b3c32829d3e3f38494a4b4c4d4e4f465758595a5"
    "b5c5d5e5f5465666768696a6b6c6d6e6f6475767778797a7b7c7d7e7f738485868788898a8b8c8d8e8f839495969798999a9b9c9d9e9f92a"
    "3a4a5a6a7a8a9aaabacadaeafa"
    "0000 00010501010101010100000000000000 030001020405060708090a0b"
    "0100 00010501010101010100000000000000 010002030405060708090a0b"
    "1000 00010401030204020507060805030c33 010002110304211231054151611322718132061491a1b14223241552c16233347282d14307"
    "259253f0e1f163733516a2b283264493546445c2a3743617d255e265f2b384c3d375e3f3462794a485b495c4d4e4f4a5b5c5d5e5f5566676"
    "8696a6b6c6d6e6f637475767778797a7b7c7d7e7f7"
    "1100 00020201020404030405060707060535 0100021103213112044151617122130532819114a1b14223c152d1f0332462e17282924353"
    "15637334f1250616a2b283072635c2d2449354a317644555367465e2f2b384c3d375e3f34694a485b495c4d4e4f4a5b5c5d5e5f556667686"
    "96a6b6c6d6e6f62737475767778797a7b7c7"
)

# From the quantisation tables on: Photoshop's and cameras' way, then libjpeg's progressive and baseline files.
_PIECES = _hex(
    "db04 00010102 c00f 080000000003 011100 021101 031101 dd02 0004 c408 0001010210011102 da0a 03010002110311003f00"
    "db02 0001 db02 0102 c20f 080000000003 012200 021101 031101 c402 0003 c402 0103 da0a 03010002100310000001"
    "c402 1003 da06 010100010502 c402 1103 da06 010301013f01 c402 1103 da06 010201013f01 c402 1003 da06 010100063f02"
    "c402 1003 da06 010100013f21 da0a 03010002000300000010 c402 1103 da06 010301013f10 c402 1103 da06 010201013f10"
    "c402 1003 da06 010100013f10"
    "c402 0003 c402 1003 c402 0103 c402 1103 da0a 03010002110311003f00"
    "e00e 4a46494600 0101 01 00480048 0000 e00e 4a46494600 0101 00 00010001 0000"
    "db02 0001 db02 0102 c00f 080000000003 012200 021101 031101"
    "c402 0001 c402 1001 c402 0102 c402 1102 da0a 03010002110311003f00"
)

JPEG_METADATA = b"".join(
    [
        _SHORT_PROFILE,
        b"\xe2\xd6\x18ICC_PROFILE\0\1\1",
        _SRGB_PROFILE,
        _PHOTOSHOP,
        _PHOTOSHOP_TABLES,
        _EXIF,
        _XMP,
        _OTHERS,
        _PIECES,
    ]
)
