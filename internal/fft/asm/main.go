// Command asm generates the amd64 kernels of package fft. It is a module of its
// own so that avo is no dependency of cafd. Run it with go generate.
package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	for _, set := range []isa{{"AVX2", 8, 16, 2}, {"AVX512", 16, 32, 4}} {
		for _, f := range formats {
			first(&program{isa: set}, f)
		}
		middle(&program{isa: set}, "radix4", 4)
		middle(&program{isa: set}, "radix2", 2)
		last(&program{isa: set})
	}
	fold()
	Generate()
}

// cursor is a pointer that moves by step bytes for each vector of a loop.
type cursor struct {
	pointer reg.Register
	step    int
}

// loop emits an unrolled loop that runs count times, and uses count up.
func (p *program) loop(label string, count reg.Register, cursors []cursor, body func(i int)) {
	Label(label)
	for i := range p.unroll {
		body(i)
	}
	p.emit()
	for _, c := range cursors {
		advance(c.pointer, p.unroll*c.step)
	}
	SUBQ(U8(p.unroll), count)
	JNZ(LabelRef(label))
}

// first converts and windows a frame, and makes the first radix-4 pass.
func first(p *program, f format) {
	function("first"+f.name+p.name, "func(work *float32, frame *byte, window, twiddles *float32, vectors int)")
	work, frame := cursor{argument("work"), 2 * p.bytes()}, cursor{argument("frame"), f.size * p.lanes}
	window, twiddles := cursor{argument("window"), p.bytes()}, cursor{argument("twiddles"), 6 * p.bytes()}
	vectors := argument("vectors")
	workAt, frameAt, windowAt := work.quarters(vectors), frame.quarters(vectors), window.quarters(vectors)
	decode := f.decoder(p)

	p.loop("vector", vectors, []cursor{work, frame, window, twiddles}, func(i int) {
		x := make([]complexVector, 4)
		for q := range x {
			samples, weights := decode(frameAt(q, i)), windowAt(q, i)
			x[q] = complexVector{p.do(multiplier, VMULPS, weights, samples.re), p.do(multiplier, VMULPS, weights, samples.im)}
		}
		for q, y := range p.twiddle(p.butterfly(x), twiddles.at(i)) {
			p.store(y, workAt(q, i))
		}
	})
	finish()
}

// middle makes one pass over blocks whose parts are whole vectors.
func middle(p *program, name string, radix int) {
	function(name+p.name, "func(work, twiddles *float32, vectors, blocks int)")
	work, twiddles := cursor{argument("work"), 2 * p.bytes()}, cursor{GP64(), 2 * (radix - 1) * p.bytes()}
	table, vectors, blocks, left := argument("twiddles"), argument("vectors"), argument("blocks"), GP64()
	workAt := work.quarters(vectors)

	countDown("block", blocks, func() {
		MOVQ(table, twiddles.pointer)
		MOVQ(vectors, left)
		p.loop("vector", left, []cursor{work, twiddles}, func(i int) {
			x := make([]complexVector, radix)
			for q := range x {
				x[q] = p.load(workAt(q, i))
			}
			for q, y := range p.twiddle(p.butterfly(x), twiddles.at(i)) {
				p.store(y, workAt(q, i))
			}
		})
		LEAQ(workAt(radix-1, 0), work.pointer)
	})
	finish()
}

// last finishes four vectors at a time without leaving the registers, and
// accumulates their power. They hold one block of 64 points with AVX-512, and two
// of 16 with AVX2. A butterfly works across vectors, so before each of the inner
// ones a transposition brings the points that it needs into line.
func last(p *program) {
	function("last"+p.name, "func(sums, work, twiddles *float32, groups int)")
	sums, work := cursor{argument("sums"), 4 * p.bytes()}, cursor{argument("work"), 8 * p.bytes()}
	inner := Mem{Base: argument("twiddles")}
	outer, two := inner.Offset(6*p.bytes()), p.constant(func(int) uint32 { return math.Float32bits(2) })

	p.loop("group", argument("groups"), []cursor{sums, work}, func(i int) {
		x := make([]complexVector, 4)
		for q := range x {
			x[q] = p.load(work.at(i).Offset(2 * q * p.bytes()))
		}
		if p.lanes == 16 {
			x = p.twiddledButterfly(eachPart(p.butterfly(x), p.transposeQuads), outer, two)
		} else {
			x = p.butterfly(eachPart(x, p.transposeQuads))
		}
		for q, bin := range p.twiddledButterfly(eachPart(x, p.transposeElements), inner, two) {
			p.accumulate(bin, sums.at(i).Offset(q*p.bytes()))
		}
	})
	finish()
}

// fold adds float32 sums to float64 totals, eight at a time, and clears them.
func fold() {
	function("foldAVX2", "func(totals *float64, sums *float32, vectors int)")
	totals, sums, vectors, zero := argument("totals"), argument("sums"), argument("vectors"), YMM()
	VXORPS(zero, zero, zero)
	countDown("vector", vectors, func() {
		for half := range 2 {
			wide, total := YMM(), Mem{Base: totals, Disp: 32 * half}
			VCVTPS2PD(Mem{Base: sums, Disp: 16 * half}, wide)
			VADDPD(total, wide, wide)
			VMOVUPD(wide, total)
		}
		VMOVUPS(zero, Mem{Base: sums})
		advance(totals, 64)
		advance(sums, 32)
	})
	finish()
}

func function(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func finish() {
	VZEROUPPER()
	RET()
}

func argument(name string) reg.Register { return Load(Param(name), GP64()) }

func advance(pointer reg.Register, bytes int) { ADDQ(U32(bytes), pointer) }

// countDown emits a loop that runs counter times, which must be at least once.
func countDown(label string, counter reg.Register, body func()) {
	Label(label)
	body()
	DECQ(counter)
	JNZ(LabelRef(label))
}

func (c cursor) at(i int) Mem { return Mem{Base: c.pointer, Disp: i * c.step} }

// quarters addresses vector i in each of four parts that are so many vectors long.
func (c cursor) quarters(vectors reg.Register) func(q, i int) Mem {
	one, three := GP64(), GP64()
	IMUL3Q(U32(c.step), vectors, one)
	LEAQ(Mem{Base: one, Index: one, Scale: 2}, three)
	return func(q, i int) Mem {
		at := c.at(i)
		if q > 0 {
			at.Index, at.Scale = [...]reg.Register{1: one, 2: one, 3: three}[q], [...]uint8{1: 1, 2: 2, 3: 1}[q]
		}
		return at
	}
}
