package hackrf

import (
	"math"
	"slices"
	"time"
)

// timeline works out when transfers were captured. The device stamps nothing,
// but it samples at a steady rate and delivery can only be late, so the
// promptest deliveries show where its clock stands against ours.
type timeline struct {
	period float64 // of one transfer, in nanoseconds

	locked  bool
	offsets []time.Duration // while not locked: recent arrivals, less their nominal times
	waited  int
	best    time.Duration // estimate of the offset
	applied time.Duration // best, moved only in steps, so that most blocks join exactly
}

const (
	// maxDrift is the most that two crystals differ by.
	maxDrift = 250e-6
	// timeStep is the error in capture times that is let stand.
	timeStep = 50 * time.Microsecond
)

// unlock discards the estimate, because samples may have been lost.
func (t *timeline) unlock() { t.locked, t.offsets, t.waited = false, t.offsets[:0], 0 }

// place returns when transfer n, counting from 1, was completed. It fails while
// that is in doubt: at the start, and after a delay long enough for an overrun.
func (t *timeline) place(n int64, arrival time.Duration) (end time.Duration, ok bool) {
	nominal := time.Duration(math.Round(float64(n) * t.period))
	offset := arrival - nominal
	if t.locked && float64(offset-t.best) > (queueDepth-1)*t.period {
		t.unlock()
	}
	if !t.locked && !t.lock(offset) {
		return 0, false
	}
	t.best = min(offset, t.best+time.Duration(maxDrift*t.period))
	if (t.best - t.applied).Abs() > timeStep {
		t.applied = t.best
	}
	return nominal + t.applied, true
}

// lock succeeds once three deliveries agree on the earliest offset. A backlog
// cannot fake that: as it drains, each offset is a period less than the last.
func (t *timeline) lock(offset time.Duration) bool {
	const memory, witnesses = 16, 3
	t.offsets = append(t.offsets[max(0, len(t.offsets)+1-memory):], offset)
	t.waited++
	t.best = slices.Min(t.offsets)
	tolerance := min(250*time.Microsecond*time.Duration(1+t.waited/8), time.Duration(t.period/4))
	agreeing := 0
	for _, o := range t.offsets {
		if o-t.best <= tolerance {
			agreeing++
		}
	}
	t.locked, t.applied = agreeing >= witnesses, t.best
	return t.locked
}
