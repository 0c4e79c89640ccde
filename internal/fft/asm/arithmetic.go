package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// isa is an instruction set, and the number of float32 in its vectors.
type isa struct {
	name  string
	lanes int
}

type (
	vector        = reg.VecVirtual
	complexVector struct{ re, im vector }
)

func (s isa) bytes() int { return 4 * s.lanes }

// emit runs an instruction into a new register. Operands are in Go's order.
func (s isa) emit(instruction func(...Op), operands ...Op) vector {
	result := YMM()
	if s.lanes == 16 {
		result = ZMM()
	}
	instruction(append(operands, result)...)
	return result
}

func (s isa) add(a, b vector) vector { return s.emit(VADDPS, b, a) }
func (s isa) sub(a, b vector) vector { return s.emit(VSUBPS, b, a) }

func (s isa) load(at Mem) complexVector {
	return complexVector{s.emit(VMOVUPS, at), s.emit(VMOVUPS, at.Offset(s.bytes()))}
}

func (s isa) store(x complexVector, at Mem) {
	VMOVUPS(x.re, at)
	VMOVUPS(x.im, at.Offset(s.bytes()))
}

func (s isa) sumAndDifference(a, b complexVector) (sum, difference complexVector) {
	sum.re, difference.re = s.add(a.re, b.re), s.sub(a.re, b.re)
	sum.im, difference.im = s.add(a.im, b.im), s.sub(a.im, b.im)
	return sum, difference
}

// butterfly is the DFT of two or four points, in every lane.
func (s isa) butterfly(x []complexVector) []complexVector {
	y := make([]complexVector, len(x))
	if len(x) == 2 {
		y[0], y[1] = s.sumAndDifference(x[0], x[1])
		return y
	}
	evenSum, even := s.sumAndDifference(x[0], x[2])
	oddSum, odd := s.sumAndDifference(x[1], x[3])
	y[0], y[2] = s.sumAndDifference(evenSum, oddSum)
	// Multiplying odd by ∓j only swaps its parts.
	y[1].re, y[3].re = s.add(even.re, odd.im), s.sub(even.re, odd.im)
	y[1].im, y[3].im = s.sub(even.im, odd.re), s.add(even.im, odd.re)
	return y
}

// twiddle multiplies all but the first of x by the factors in table.
func (s isa) twiddle(x []complexVector, table Mem) []complexVector {
	for q := 1; q < len(x); q++ {
		w := s.load(table.Offset(2 * (q - 1) * s.bytes()))
		product := complexVector{s.emit(VMULPS, w.re, x[q].re), s.emit(VMULPS, w.im, x[q].re)}
		VFNMADD231PS(w.im, x[q].im, product.re)
		VFMADD231PS(w.re, x[q].im, product.im)
		x[q] = product
	}
	return x
}

// eachPart applies one shuffle to the real parts of four vectors, and to the imaginary.
func eachPart(x []complexVector, shuffle func(a, b, c, d vector) [4]vector) []complexVector {
	re := shuffle(x[0].re, x[1].re, x[2].re, x[3].re)
	im := shuffle(x[0].im, x[1].im, x[2].im, x[3].im)
	return []complexVector{{re[0], im[0]}, {re[1], im[1]}, {re[2], im[2]}, {re[3], im[3]}}
}

// transposeQuads transposes vectors as a matrix of 128-bit quads: one 4×4 with
// AVX-512, and two 2×2 with AVX2.
func (s isa) transposeQuads(a, b, c, d vector) [4]vector {
	if s.lanes == 16 {
		return s.transpose(VSHUFF32X4, a, b, c, d)
	}
	permute := func(o ...Op) { VPERM2F128(o[0], o[1], o[2], o[3]) }
	const lows, highs = U8(0x20), U8(0x31)
	return [4]vector{
		s.emit(permute, lows, b, a), s.emit(permute, highs, b, a),
		s.emit(permute, lows, d, c), s.emit(permute, highs, d, c),
	}
}

// transposeElements transposes each 4×4 of floats that four vectors have in one quad.
func (s isa) transposeElements(a, b, c, d vector) [4]vector { return s.transpose(VSHUFPS, a, b, c, d) }

// transpose builds a 4×4 transposition from a shuffle that picks two units of each source.
func (s isa) transpose(shuffle func(...Op), a, b, c, d vector) [4]vector {
	const fronts, backs, evens, odds = U8(0x44), U8(0xEE), U8(0x88), U8(0xDD)
	abFront, abBack := s.emit(shuffle, fronts, b, a), s.emit(shuffle, backs, b, a)
	cdFront, cdBack := s.emit(shuffle, fronts, d, c), s.emit(shuffle, backs, d, c)
	return [4]vector{
		s.emit(shuffle, evens, cdFront, abFront), s.emit(shuffle, odds, cdFront, abFront),
		s.emit(shuffle, evens, cdBack, abBack), s.emit(shuffle, odds, cdBack, abBack),
	}
}
