package sensing

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/cafd/cafd/internal/units"
)

// A cell that dips by chance in a short first round must not become the floor,
// over which the whole band would then read busy.
func TestTheFloorRecoversFromANoisyStart(t *testing.T) {
	const size = 256
	table, random := newOverlapTable(size), rand.New(rand.NewPCG(1, 1))
	round := func(frames int) ([]float64, weight) {
		w, power := table.weigh(frames, size/2, 0), make([]float64, size)
		terms := math.Round(1 / w.variance(size/maxCells))
		for c := range maxCells {
			var sum float64
			for range int(terms) {
				sum += random.ExpFloat64()
			}
			for k := range size / maxCells {
				power[c*size/maxCells+k] = sum / terms
			}
		}
		return power, w
	}
	for _, frames := range [][2]int{{3, 3}, {1, 30}, {8, 30}} {
		for range 100 {
			tracker := newFloorTracker(size, span{32, 224}, time.Minute)
			for i := range 7 {
				power, w := round(frames[min(i, 1)])
				tracker.update(power, w, time.Duration(i))
			}
			if off := units.DB(mean(tracker.floor[8:56])); tracker.raisedCount > 0 || math.Abs(off) > 1 {
				t.Fatalf("with %v frames the floor is off by %.1f dB", frames, off)
			}
		}
	}
}
