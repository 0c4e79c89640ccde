package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// format is a way of storing samples. Integers are moved to the top of their
// lanes, which needs no sign extension, and so have a full scale of 2³¹.
type format struct {
	name string
	size int // bytes in a complex sample
	// decoder loads any constants, and returns what decodes one vector of samples.
	decoder func(*program) func(Mem) complexVector
}

var formats = []format{
	{"CS8", 2, func(p *program) func(Mem) complexVector { return byteDecoder(p, false) }},
	{"CU8", 2, func(p *program) func(Mem) complexVector { return byteDecoder(p, true) }},
	{"CS16", 4, func(p *program) func(Mem) complexVector {
		tops, and := p.constant(func(int) uint32 { return 0xFFFF0000 }), p.either(func(o ...Op) { VPAND(o[0], o[1], o[2]) }, VPANDD)
		return func(at Mem) complexVector {
			pairs := p.do(loader, VMOVUPS, at)
			return p.toFloat(p.do(shuffler, VPSLLD, U8(16), pairs), p.do(shuffler, and, tops, pairs))
		}
	}},
	{"CF32", 8, func(p *program) func(Mem) complexVector {
		// The shuffle works within quads, so a permutation then puts the samples back in order.
		half := p.lanes / 2
		order := p.constant(func(n int) uint32 { return uint32(n%half/2*4 + n/half*2 + n%2) })
		return func(at Mem) complexVector {
			both := p.load(at)
			i, q := p.do(shuffler, VSHUFPS, U8(0x88), both.im, both.re), p.do(shuffler, VSHUFPS, U8(0xDD), both.im, both.re)
			return complexVector{p.do(quadShuffle, VPERMPS, i, order), p.do(quadShuffle, VPERMPS, q, order)}
		}
	}},
}

func byteDecoder(p *program, unsigned bool) func(Mem) complexVector {
	// AVX2 repeats all eight samples in both quads. AVX-512 widens each to a lane of its own.
	load, loadUnit, offset := func(o ...Op) { VBROADCASTI128(o[0], o[1]) }, loader, func(n int) int { return 2 * n }
	if p.lanes == 16 {
		load, loadUnit, offset = VPMOVZXWD, quadShuffle, func(n int) int { return n % 4 * 4 }
	}
	const zeros = 0x808080
	pickI := p.constant(func(n int) uint32 { return uint32(offset(n))<<24 | zeros })
	pickQ := p.constant(func(n int) uint32 { return uint32(offset(n)+1)<<24 | zeros })
	var midpoint Op
	if unsigned { // flipping the top bit subtracts 128, and setting the one below the byte adds 0.5
		midpoint = p.constant(func(int) uint32 { return 0x80800000 })
	}
	xor := p.either(func(o ...Op) { VPXOR(o[0], o[1], o[2]) }, VPXORD)
	return func(at Mem) complexVector {
		pairs := p.do(loadUnit, load, at)
		i, q := p.do(shuffler, VPSHUFB, pickI, pairs), p.do(shuffler, VPSHUFB, pickQ, pairs)
		if unsigned {
			i, q = p.do(shuffler, xor, midpoint, i), p.do(shuffler, xor, midpoint, q)
		}
		return p.toFloat(i, q)
	}
}

func (p *program) toFloat(i, q *value) complexVector {
	return complexVector{p.do(converter, VCVTDQ2PS, i), p.do(converter, VCVTDQ2PS, q)}
}

func (s isa) either(avx2, avx512 func(...Op)) func(...Op) {
	if s.lanes == 16 {
		return avx512
	}
	return avx2
}

var constantsMade int

// constant loads a register, at once, for the rest of the function.
func (p *program) constant(lane func(n int) uint32) Op {
	constantsMade++
	at := GLOBL(fmt.Sprint("constant", constantsMade), RODATA|NOPTR)
	for n := range p.lanes {
		DATA(4*n, U32(lane(n)))
	}
	p.constants++
	register := p.register()
	VMOVUPS(at, register)
	return register
}
