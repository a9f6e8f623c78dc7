"""What the modelled line and the modelled survey share: their wavelet, and writing a shot as SEG-Y."""

import numpy as np

# The place of each word in a trace header, and its type.
HEADER = {"fldr": (8, ">i4"), "tracf": (12, ">i4"), "trid": (28, ">i2"), "gelev": (40, ">i4"), "selev": (44, ">i4")}
HEADER |= {"scalel": (68, ">i2"), "scalco": (70, ">i2"), "sx": (72, ">i4"), "sy": (76, ">i4"), "gx": (80, ">i4")}
HEADER |= {"gy": (84, ">i4"), "ns": (114, ">i2"), "dt": (116, ">i2")}


def ricker(time, frequency):
    square = np.minimum((np.pi * frequency * time) ** 2, 60)
    return (1 - 2 * square) * np.exp(-square)


def write_segy(path, title, words, traces, dt):
    """The header words that are not given are zero."""
    count, samples = traces.shape
    fields = HEADER | {"samples": (240, (">f4", samples))}
    offsets, formats = zip(*fields.values(), strict=True)
    rows = np.zeros(count, {"names": list(fields), "offsets": offsets, "formats": formats})
    microseconds = round(dt * 1e6)
    for name, values in (words | {"trid": 1, "ns": samples, "dt": microseconds, "samples": traces}).items():
        rows[name] = values
    binary = np.zeros(200, ">i2")
    binary[[8, 10, 12, 27]] = microseconds, samples, 5, 1  # IEEE floats, and metres
    text = f"C 1 {title}, FROM THE DEMO OF SFCRS".ljust(3200).encode("cp037")
    path.write_bytes(text + binary.data + rows.data)
