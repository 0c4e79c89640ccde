#!/usr/bin/python3
"""The work of fftw.c in GNU Radio, on every core. Usage: flowgraph.py FILE SIZE. Prints MS/s."""

import sys
import time
from pathlib import Path

from gnuradio import blocks, fft, gr


def measure(path: Path, size: int) -> float:
    stages = [
        blocks.file_source(1, str(path)),
        blocks.interleaved_char_to_complex(vector_input=False, scale_factor=128),
        blocks.stream_to_vector(gr.sizeof_gr_complex, size),
        fft.fft_vcc(size, forward=True, window=fft.window.hann(size)),
        blocks.complex_to_mag_squared(size),
        blocks.integrate_ff(16, size),
        blocks.null_sink(size * gr.sizeof_float),
    ]
    top = gr.top_block()
    top.connect(*stages)
    began = time.perf_counter()
    top.run()
    return path.stat().st_size / 2e6 / (time.perf_counter() - began)


print(f"{measure(Path(sys.argv[1]), int(sys.argv[2])):.1f} MS/s")
