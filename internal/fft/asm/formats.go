package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// format is a way of storing samples.
type format struct {
	name string
	size int // bytes in a complex sample
	// decoder loads any constants, and returns what decodes one vector of samples.
	decoder func(isa) func(Mem) complexVector
}

var formats = []format{
	{"CS8", 2, func(s isa) func(Mem) complexVector {
		return func(at Mem) complexVector { return s.split(s.emit(VPMOVSXWD, at), 8, VPSRAD) }
	}},
	{"CU8", 2, func(s isa) func(Mem) complexVector {
		zero := s.emit(VBROADCASTSS, constant("midpoint"+s.name, F32(127.5)))
		return func(at Mem) complexVector {
			x := s.split(s.emit(VPMOVZXWD, at), 8, VPSRLD)
			return complexVector{s.sub(x.re, zero), s.sub(x.im, zero)}
		}
	}},
	{"CS16", 4, func(s isa) func(Mem) complexVector {
		return func(at Mem) complexVector { return s.split(s.emit(VMOVUPS, at), 16, VPSRAD) }
	}},
	{"CF32", 8, deinterleaver},
}

// split converts lanes that hold I in their lowest bits, and Q above it.
func (s isa) split(pairs vector, bits int, shiftRight func(...Op)) complexVector {
	i := s.emit(shiftRight, U8(32-bits), s.emit(VPSLLD, U8(32-bits), pairs))
	q := s.emit(shiftRight, U8(bits), pairs)
	return complexVector{s.emit(VCVTDQ2PS, i), s.emit(VCVTDQ2PS, q)}
}

// deinterleaver separates the I and Q of two vectors of floats. The shuffle
// works within quads, so a permutation then puts the samples back in order.
func deinterleaver(s isa) func(Mem) complexVector {
	indices := make([]Constant, s.lanes)
	for n := range indices {
		half := s.lanes / 2
		indices[n] = U32(n%half/2*4 + n/half*2 + n%2)
	}
	order := s.emit(VMOVUPS, constant("sampleOrder"+s.name, indices...))
	return func(at Mem) complexVector {
		both := s.load(at)
		pick := func(mask U8) vector { return s.emit(VPERMPS, s.emit(VSHUFPS, mask, both.im, both.re), order) }
		return complexVector{pick(0x88), pick(0xDD)}
	}
}

func constant(name string, values ...Constant) Mem {
	at := GLOBL(name, RODATA|NOPTR)
	for i, value := range values {
		DATA(4*i, value)
	}
	return at
}
