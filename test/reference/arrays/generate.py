"""Writes small files with NumPy and Pillow, with what those libraries read back from them.

Usage: python generate.py test/fixtures/arrays
"""

import base64
import io
import json
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps


def written(write: Callable[[io.BytesIO], object]) -> bytes:
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def packed(content: bytes) -> str:
    return base64.b64encode(content).decode()


def npy(array: np.ndarray, version: tuple[int, int] | None = None) -> str:
    return packed(written(lambda file: np.lib.format.write_array(file, array, version)))


def npz(save: Callable, *unnamed: np.ndarray, **named: np.ndarray) -> str:
    return packed(written(lambda file: save(file, *unnamed, **named)))


def numbers(dtype: str) -> np.ndarray:
    kind = np.dtype(dtype).kind
    if kind == "b":
        values = [1, 0, 0, 1, 1, 0]
    elif kind == "f":
        values = [-1.5, 0.1, 6e-8, 65504, 3, 1e-3]
    else:
        values = [np.iinfo(dtype).min, np.iinfo(dtype).max, 0, 1, 2, 100]
    return np.array(values, dtype).reshape(2, 3)


def numpy_files() -> dict:
    dtypes = ["|b1", "|u1", "|i1"] + [order + kind + size for order in "<>" for kind in "uif" for size in "248"]
    pixels = np.arange(2 * 5 * 6 * 3, dtype=np.uint8).reshape(2, 5, 6, 3)
    x, y = np.array([[1, 2], [3, 4], [5, 6]], np.float32), np.array([7, 3, 7])
    keras = dict(x_train=x, y_train=y, x_test=x[:2] + 10, y_test=y[1:])
    return {
        "dtypes": {
            f"{dtype} {order}": {
                "file": npy(np.asarray(numbers(dtype), order=order)),
                "values": numbers(dtype).astype(np.float32).ravel().tolist(),
            }
            for dtype in dtypes
            for order in "CF"
        },
        "files": {
            "x.npy": npy(x),
            "y.npy": npy(y),
            "version-2.npy": npy(x, (2, 0)),
            "version-3.npy": npy(x, (3, 0)),
            "last.npy": npy(pixels),
            "first.npy": npy(pixels.transpose(0, 3, 1, 2).copy()),
            "fortran.npy": npy(np.asfortranarray(pixels)),
            "two.npy": npy(np.array([0, 1])),
            "str.npy": npy(np.array(["crème", "🐈", "crème"])),
            "big-str.npy": npy(np.array(["crème", "🐈", "crème"], ">U9")),
            "bytes.npy": npy(np.char.encode(["crème", "🐈", "crème"], "utf-8")),
            "bool.npy": npy(y > 5),
            "ids.npy": npy(np.array([2**60, 2**60 + 1, 2**60])),
            "one-hot.npy": npy(np.eye(2)[[0, 1, 0]]),
            "column.npy": npy(y[:, None].astype(np.float64)),
            "values.npy": npy(np.array([0.5, -1.25, 3])),
            "object.npy": npy(np.array(["a", None, "b"])),
            "record.npy": npy(np.zeros(3, [("a", "f4"), ("b", "i4")])),
            "complex.npy": npy(x.astype(np.complex64)),
            "date.npy": npy(y.astype("datetime64[D]")),
            "scalar.npy": npy(np.array(1.0)),
            "keras.npz": npz(np.savez, **keras),
            "deflated.npz": npz(np.savez_compressed, **keras),
            "unnamed.npz": npz(np.savez, x, y),
            "other.npz": npz(np.savez, spectra=x, doubled=2 * x, kinds=y),
        },
    }


def picture(height: int = 24, width: int = 36) -> Image.Image:
    """Smooth, and different in every corner and channel."""
    y, x = np.mgrid[:height, :width] / max(height, width)
    waves = [0.1 + 0.8 * x, 0.5 + 0.4 * np.sin(5 * y + 1), 0.5 + 0.4 * np.cos(4 * x + 3 * y)]
    return Image.fromarray((255 * np.stack(waves, -1)).round().astype(np.uint8))


def saved(image: Image.Image, kind: str, **options: object) -> bytes:
    return written(lambda file: image.save(file, kind, **options))


def upright(content: bytes) -> Image.Image:
    image = ImageOps.exif_transpose(Image.open(io.BytesIO(content)))
    if image.mode == "I;16":
        image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    return Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA")).convert("RGB")


def pixels_of(image: Image.Image) -> dict:
    return {"height": image.height, "width": image.width, "pixels": packed(image.tobytes())}


def pillow_files() -> dict:
    small, large = picture(8, 12), picture()
    alpha = Image.linear_gradient("L").resize(small.size)
    files = {
        "rgb.png": saved(small, "PNG"),
        "rgb.jpg": saved(small, "JPEG", quality=90),
        "progressive.jpg": saved(small, "JPEG", progressive=True),
        "rgb.webp": saved(small, "WEBP"),
        "rgb.tif": saved(small, "TIFF"),
        "grey.png": saved(small.convert("L"), "PNG"),
        "grey.jpg": saved(small.convert("L"), "JPEG"),
        "bilevel.png": saved(small.convert("1"), "PNG"),
        "grey-16.png": saved(Image.fromarray(np.asarray(small.convert("L")).astype(np.uint16) * 257), "PNG"),
        "palette.png": saved(small.quantize(8), "PNG", transparency=2),
        "alpha.png": saved(Image.merge("RGBA", [*small.split(), alpha]), "PNG"),
        "grey-alpha.png": saved(Image.merge("LA", [small.convert("L"), alpha]), "PNG"),
        "animated.gif": saved(small, "GIF", save_all=True, append_images=[ImageOps.invert(small)]),
        "cmyk.jpg": saved(small.convert("CMYK"), "JPEG", quality=95),
        "cmyk.tif": saved(small.convert("CMYK"), "TIFF"),
    }
    for orientation in range(2, 9):
        exif = Image.Exif()
        exif[0x0112] = orientation
        files[f"exif-{orientation}.jpg"] = saved(small, "JPEG", quality=90, exif=exif)
    bilinear = Image.Resampling.BILINEAR
    return {
        "decoded": {name: {"file": packed(file), **pixels_of(upright(file))} for name, file in files.items()},
        "grey": pixels_of(small.convert("L")),
        "large": {"file": packed(saved(large, "PNG")), **pixels_of(large)},
        "resized": {
            "cover": pixels_of(ImageOps.fit(large, (12, 12), bilinear)),
            "contain": pixels_of(ImageOps.pad(large, (12, 12), bilinear)),
            "stretch": pixels_of(large.resize((12, 12), bilinear)),
        },
        "enlarged": pixels_of(large.resize((12, 12), bilinear, box=(3.25, 5.5, 11.75, 12.5))),
        "float": packed(saved(small.convert("F"), "TIFF")),
    }


if __name__ == "__main__":
    for name, content in {"numpy.json": numpy_files(), "pillow.json": pillow_files()}.items():
        (Path(sys.argv[1]) / name).write_text(json.dumps(content, indent=1) + "\n")
