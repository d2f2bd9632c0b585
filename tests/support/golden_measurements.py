"""Makes a golden file of each format of measurements, as its usual library writes it and as the encoder takes it."""

import tempfile
from pathlib import Path

from goldens import GOLDEN
from measurement_files import dicom_of, fits_of, nifti_of, slope

import iflowcli

ORIGINALS = {
    "real.fits": fits_of(slope((9, 12), "f4"), slope((2, 5, 6), "u2")),
    "real.nii": nifti_of(slope((9, 8, 3), "i2")),
    "real.dcm": dicom_of(slope((2, 9, 12), "i2"), PhotometricInterpretation="MONOCHROME1"),
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, data in ORIGINALS.items():
            (original := Path(folder, name)).write_bytes(data)
            if not (golden := GOLDEN / "branches/parts" / f"{name.replace('.', '-')}.ifl").exists():
                iflowcli.compress_file(original, golden)
