package fft

import (
	"slices"

	"golang.org/x/sys/cpu"

	"github.com/cafd/cafd/internal/radio"
)

// instructionSet is the generated routines for one width of vector. In their
// work buffer each vector of real parts is followed by its imaginary parts.
type instructionSet struct {
	name      string
	available bool
	lanes     int
	// first converts, windows and makes the first radix-4 pass; it is indexed by format.
	first [4]func(work *float32, frame *byte, window, twiddles *float32, vectors int)
	// radix4 and radix2 are the middle passes, given the vectors in each part of a block.
	radix4, radix2 func(work, twiddles *float32, vectors, blocks int)
	// last finishes blocks of four vectors in registers, and adds their power to sums.
	last func(sums, work, twiddles *float32, blocks int)
	// bin is where, within its block, the last routine leaves each bin.
	bin func(vector, quad, element int) int
}

var instructionSets = []instructionSet{
	{
		name: "avx512", available: cpu.X86.HasAVX512F && cpu.X86.HasAVX2 && cpu.X86.HasFMA, lanes: 16,
		first:  [4]func(*float32, *byte, *float32, *float32, int){firstCS8AVX512, firstCU8AVX512, firstCS16AVX512, firstCF32AVX512},
		radix4: radix4AVX512, radix2: radix2AVX512, last: lastAVX512,
		bin: func(vector, quad, element int) int { return quad + 4*element + 16*vector },
	},
	{
		name: "avx2", available: cpu.X86.HasAVX2 && cpu.X86.HasFMA, lanes: 8,
		first:  [4]func(*float32, *byte, *float32, *float32, int){firstCS8AVX2, firstCU8AVX2, firstCS16AVX2, firstCF32AVX2},
		radix4: radix4AVX2, radix2: radix2AVX2, last: lastAVX2,
		bin: func(vector, quad, element int) int { return quad + 2*(element/2) + 4*(element%2) + 8*vector },
	},
}

func vectorKernels() (names []string) {
	for _, set := range instructionSets {
		if set.available {
			names = append(names, set.name)
		}
	}
	return names
}

type vectorKernel struct {
	*instructionSet
	format       radio.Format
	window, work []float32
	passes       []pass
	lastTwiddles []float32
	positions    []int
}

// newVectorKernel returns the named kernel, or a narrower one if the frame is
// too short for it, or nil.
func newVectorKernel(name string, format radio.Format, window []float32) kernel {
	size := len(window)
	i := slices.IndexFunc(instructionSets, func(set instructionSet) bool { return set.name == name })
	for i >= 0 && i < len(instructionSets) && size < 16*instructionSets[i].lanes {
		i++
	}
	if i < 0 || i == len(instructionSets) {
		return nil
	}
	set := &instructionSets[i]
	block := 4 * set.lanes
	k := &vectorKernel{
		instructionSet: set, format: format, window: window, work: aligned(2 * size),
		passes: passes(size, block, set.lanes), positions: make([]int, size),
	}
	last := slices.Concat(twiddles(block, 4, set.lanes, set.lanes), twiddles(set.lanes, set.lanes/4, set.lanes, set.lanes))
	k.lastTwiddles = append(aligned(len(last))[:0], last...)
	for position := range size {
		within := set.bin(position%block/set.lanes, position%set.lanes/4, position%4)
		k.positions[residue(k.passes, position)+within*(size/block)] = position
	}
	return k
}

func (k *vectorKernel) position(bin int) int { return k.positions[bin] }

func (k *vectorKernel) add(sums []float32, frame []byte) {
	size, work := len(k.window), &k.work[0]
	k.first[k.format](work, &frame[0], &k.window[0], &k.passes[0].twiddles[0], size/4/k.lanes)
	for _, p := range k.passes[1:] {
		if p.radix == 4 {
			k.radix4(work, &p.twiddles[0], p.block/4/k.lanes, size/p.block)
		} else {
			k.radix2(work, &p.twiddles[0], p.block/2/k.lanes, size/p.block)
		}
	}
	k.last(&sums[0], work, &k.lastTwiddles[0], size/4/k.lanes)
}
