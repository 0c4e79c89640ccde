// Command asm generates the amd64 kernels of package fft. It is a module of its
// own so that avo is no dependency of cafd. Run it with go generate.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	for _, set := range []isa{{"AVX2", 8}, {"AVX512", 16}} {
		for _, f := range formats {
			set.first(f)
		}
		set.middle("radix4", 4)
		set.middle("radix2", 2)
		set.last()
	}
	Generate()
}

// first converts and windows a frame, and makes the first radix-4 pass.
func (s isa) first(f format) {
	function("first"+f.name+s.name, "func(work *float32, frame *byte, window, twiddles *float32, vectors int)")
	work, frame, window, twiddles, vectors := argument("work"), argument("frame"), argument("window"), argument("twiddles"), argument("vectors")
	workAt := quarters(work, vectors, 2*s.bytes())
	frameAt := quarters(frame, vectors, f.size*s.lanes)
	windowAt := quarters(window, vectors, s.bytes())
	decode := f.decoder(s)

	countDown("vector", vectors, func() {
		x := make([]complexVector, 4)
		for q := range x {
			x[q] = decode(frameAt[q])
			VMULPS(windowAt[q], x[q].re, x[q].re)
			VMULPS(windowAt[q], x[q].im, x[q].im)
		}
		for q, y := range s.twiddle(s.butterfly(x), Mem{Base: twiddles}) {
			s.store(y, workAt[q])
		}
		advance(work, 2*s.bytes())
		advance(frame, f.size*s.lanes)
		advance(window, s.bytes())
		advance(twiddles, 6*s.bytes())
	})
	finish()
}

// middle makes one pass over blocks whose parts are whole vectors.
func (s isa) middle(name string, radix int) {
	function(name+s.name, "func(work, twiddles *float32, vectors, blocks int)")
	work, table, vectors, blocks := argument("work"), argument("twiddles"), argument("vectors"), argument("blocks")
	workAt := quarters(work, vectors, 2*s.bytes())

	countDown("block", blocks, func() {
		twiddles, left := GP64(), GP64()
		MOVQ(table, twiddles)
		MOVQ(vectors, left)
		countDown("vector", left, func() {
			x := make([]complexVector, radix)
			for q := range x {
				x[q] = s.load(workAt[q])
			}
			for q, y := range s.twiddle(s.butterfly(x), Mem{Base: twiddles}) {
				s.store(y, workAt[q])
			}
			advance(work, 2*s.bytes())
			advance(twiddles, 2*(radix-1)*s.bytes())
		})
		LEAQ(workAt[radix-1], work)
	})
	finish()
}

// last transforms blocks of four vectors without leaving the registers, and
// accumulates their power. A butterfly works across vectors, so before each of
// the inner ones a transposition brings the points that it needs into line.
func (s isa) last() {
	function("last"+s.name, "func(sums, work, twiddles *float32, blocks int)")
	sums, work, twiddles, blocks := argument("sums"), argument("work"), argument("twiddles"), argument("blocks")
	outer, inner := Mem{Base: twiddles}, Mem{Base: twiddles, Disp: 6 * s.bytes()}

	countDown("block", blocks, func() {
		x := make([]complexVector, 4)
		for q := range x {
			x[q] = s.load(Mem{Base: work, Disp: 2 * q * s.bytes()})
		}
		x = s.twiddle(s.butterfly(x), outer)

		x = eachPart(x, s.transposeQuads)
		if s.lanes == 16 {
			x = s.twiddle(s.butterfly(x), inner)
		} else {
			x = append(s.twiddle(s.butterfly(x[:2]), inner), s.twiddle(s.butterfly(x[2:]), inner)...)
		}

		for q, bin := range s.butterfly(eachPart(x, s.transposeElements)) {
			sum := Mem{Base: sums, Disp: q * s.bytes()}
			VFMADD213PS(sum, bin.re, bin.re)
			VFMADD231PS(bin.im, bin.im, bin.re)
			VMOVUPS(bin.re, sum)
		}
		advance(work, 8*s.bytes())
		advance(sums, 4*s.bytes())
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

// quarters addresses four places that are vectors × size bytes apart.
func quarters(base, vectors reg.Register, size int) [4]Mem {
	one, three := GP64(), GP64()
	IMUL3Q(U32(size), vectors, one)
	LEAQ(Mem{Base: one, Index: one, Scale: 2}, three)
	return [4]Mem{
		{Base: base},
		{Base: base, Index: one, Scale: 1},
		{Base: base, Index: one, Scale: 2},
		{Base: base, Index: three, Scale: 1},
	}
}
