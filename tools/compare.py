#!/usr/bin/python3
"""Times cafd replay beside FFTW and GNU Radio in one run, and prints a Markdown table.

Needs Go, gcc, libfftw3-dev and python3-numpy, 2 GB of temporary space, and
gnuradio for that row. Each figure is the best of five, on a file in the page cache.
"""

from __future__ import annotations

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
FILE_BYTES = 2_000_000_000
SAMPLE_BYTES = {"cs8": 2, "cu8": 2, "cs16": 4, "cf32": 8}
TRIES = 5


def run(*command: str | Path, cores: int = 1, kernel: str = "") -> tuple[bytes, float]:
    allowed = sorted(os.sched_getaffinity(0))[-cores:]
    began = time.perf_counter()
    output = subprocess.check_output(
        ["taskset", "-c", ",".join(map(str, allowed)), *command], cwd=ROOT, env={**os.environ, "CAFD_KERNEL": kernel, "CGO_ENABLED": "0"}
    )
    return output, time.perf_counter() - began


def write_noise(path: Path, name: str) -> None:
    noise = np.random.default_rng(1).normal(0, 0.05, 8_000_000)
    encodings = {"cs8": (128, 0, "i1"), "cu8": (128, 127.5, "u1"), "cs16": (32768, 0, "<i2"), "cf32": (1, 0, "<f4")}
    scale, zero, kind = encodings[name]
    values = noise * scale + zero
    data = (values if name == "cf32" else values.round()).astype(kind).tobytes()
    with path.open("wb") as file:
        for _ in range(FILE_BYTES // len(data)):
            file.write(data)
    os.sync()


def main(work: Path) -> None:
    cafd, fftw, samples = work / "cafd", work / "fftw", work / "noise"
    run("go", "build", "-o", cafd, "./cmd/cafd", cores=64)
    run("cc", "-O3", "-march=native", "-ffast-math", "tools/peers/fftw.c", "-lfftw3f", "-lm", "-o", fftw)
    write_noise(samples, "cs8")
    baseline = {n: max(float(run(fftw, samples, str(n))[0].split()[0]) for _ in range(TRIES)) for n in (1024, 256, 4096, 16384)}

    def row(program: str, name: str, size: int, cores: int, speed: float) -> None:
        print(f"| {program} | {name} | {size} | {cores} | {speed:.0f} | {speed / baseline[size]:.2f} |", flush=True)

    def replay(kernel: str, name: str = "cs8", size: int = 1024, cores: int = 1) -> bytes:
        flags = f"--format {name} --rate 20M --center 1G --start 993M --width 1M --channels 14 --fft {size} --overlap 0 --period 100ms --json"
        runs = [run(cafd, "replay", samples, *flags.split(), cores=cores, kernel=kernel) for _ in range(TRIES)]
        speed = samples.stat().st_size / SAMPLE_BYTES[name] / min(seconds for _, seconds in runs) / 1e6
        row(f"cafd, {kernel or 'best kernel'}", name, size, cores, speed)
        return runs[0][0]

    print("| program | format | FFT | cores | MS/s | × FFTW |\n| --- | --- | --: | --: | --: | --: |")
    has_avx2 = "avx2" in Path("/proc/cpuinfo").read_text()
    for size, speed in baseline.items():
        row("FFTW", "cs8", size, 1, speed)
        one_core = replay("", size=size)
        if has_avx2:
            replay("avx2", size=size)
        if size != 1024:
            continue
        replay("portable")
        if replay("", cores=2) != one_core:
            raise SystemExit("two cores gave other output than one")
        try:
            row("GNU Radio", "cs8", size, 2, float(run(ROOT / "tools/peers/flowgraph.py", samples, str(size), cores=2)[0].split()[0]))
        except subprocess.CalledProcessError:
            print("| GNU Radio | not installed | | | | |")
    for name in ("cu8", "cs16", "cf32"):
        write_noise(samples, name)
        replay("", name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        main(Path(directory))
