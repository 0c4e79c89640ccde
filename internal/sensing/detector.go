package sensing

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/cafd/cafd/internal/band"
	"github.com/cafd/cafd/internal/radio"
	"github.com/cafd/cafd/internal/units"
)

// Evidence is what one radio last found in a channel.
type Evidence struct {
	State band.State
	// At is when the last sample behind it was captured. For a channel pieced
	// together from several tunings it is that of the oldest piece.
	At time.Duration
	// Power, Noise and Threshold are relative to full scale, and zero if unmeasured.
	Power, Noise, Threshold float64
}

// Observation is the detector's account of a round. It is valid until the next.
type Observation struct {
	Start, End time.Duration
	Channels   []Evidence
	Warnings   Warnings
	Overruns   int
}

// Detector judges rounds, in order. It is not safe for concurrent use.
type Detector struct {
	plan   *Plan
	views  []viewState
	pieces []Evidence // with powers for each bin
	judged []int      // the round in which each piece was last judged
	round  int

	observation Observation
	merged      spectrum
	test        tester
}

// viewState is what the detector remembers of a tuning.
type viewState struct {
	tracker *floorTracker // nil when calibrated
	floor   []float64     // for each bin
	// floorWeight is that of the frames behind a calibrated floor.
	floorWeight weight
	power       []float64 // the last spectrum judged that holds no secondaries
	dc          float64   // the usual power of the DC spike
	typical     float64   // the floor's median
	ceiling     float64   // the highest that other tunings let typical be
	learntAt    time.Duration
}

// NewDetector returns a detector that knows nothing yet.
func NewDetector(plan *Plan) *Detector {
	return &Detector{
		plan: plan, views: make([]viewState, len(plan.views)), test: newTester(plan),
		pieces: make([]Evidence, len(plan.pieces)), judged: make([]int, len(plan.pieces)),
		observation: Observation{Channels: make([]Evidence, plan.Band.Len())},
	}
}

// Follow judges rounds and hands on each observation, until either fails or the
// rounds end. Live radios, recordings and experiments all run through it.
func (d *Detector) Follow(rounds Rounds, guarded Guarded, observe func(*Observation) error) error {
	for m, err := range rounds {
		if err == nil {
			err = observe(d.judge(m, guarded()))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (d *Detector) judge(m *Measurement, guarded []bool) *Observation {
	d.round++
	o := &d.observation
	o.Start, o.End, o.Overruns, o.Warnings = m.Start, m.End, m.Overruns, 0
	for _, l := range m.looks {
		if s, overloaded := d.choose(l, guarded, true); s != nil {
			d.learn(l.view, s, overloaded)
		}
	}
	d.compareTunings(m.End)
	for _, l := range m.looks {
		some, all := d.plan.views[l.view].guarded(guarded)
		if some {
			d.judgeLook(l, guarded, true)
		}
		if !all {
			d.judgeLook(l, guarded, false)
		}
	}
	for c := range o.Channels {
		o.Channels[c] = d.assemble(c)
	}
	return o
}

// choose returns the samples to use from a look, or nil if there are too few:
// if forGuarded and the tuning sees secondaries, only those of quiet periods.
func (d *Detector) choose(l *look, guarded []bool, forGuarded bool) (s *spectrum, overloaded bool) {
	format := d.plan.Spec.Format
	secondaries, _ := d.plan.views[l.view].guarded(guarded)
	quietClips, loudClips := l.quiet.levels.overloaded(format), l.loud.levels.overloaded(format)
	// A nearby secondary may overload the receiver, and yet leave quiet periods clean.
	if secondaries && (forGuarded || loudClips) {
		// The guards can cut a visit short, and a sliver of one proves little.
		if l.quiet.frames < max(1, d.plan.dwell/d.plan.Options.FFT/2) {
			return nil, false
		}
		return &l.quiet, quietClips
	}
	switch {
	case l.quiet.frames+l.loud.frames == 0:
		return nil, false
	case l.quiet.frames == 0:
		return &l.loud, loudClips
	}
	d.merged.reset(d.plan.Options.FFT)
	d.merged.add(&l.quiet)
	d.merged.add(&l.loud)
	return &d.merged, quietClips || loudClips
}

// learn updates a tuning's floor.
func (d *Detector) learn(v int, s *spectrum, overloaded bool) {
	state, size := &d.views[v], d.plan.Options.FFT
	if state.floor == nil {
		state.floor, state.power = make([]float64, size), make([]float64, size)
		if profile := d.plan.Options.Profile; profile != nil {
			state.floorWeight = profile.floor(state.floor, d.plan.Centers[v])
		} else {
			state.tracker = newFloorTracker(size, d.plan.views[v].usable, d.patience())
		}
	}
	if d.test.load(&d.plan.views[v], s) != 0 {
		return
	}
	dc := d.test.dcPower()
	if state.tracker == nil {
		state.dc = sumOver(state.floor, d.plan.views[v].masked[:1])
		return
	}
	if overloaded {
		// Splatter is no floor to remember, but something is needed to judge by.
		if !state.tracker.known {
			state.tracker.update(d.test.clean, s.weight, s.end)
			state.tracker.known = false
			state.typical, state.dc = state.tracker.typical(), dc
		}
		return
	}
	if state.tracker.update(d.test.clean, s.weight, s.end) {
		state.dc = dc
	} else if dc < dcRise*state.dc {
		state.dc += (dc - state.dc) / averagedRounds
	}
	state.typical, state.learntAt = state.tracker.typical(), s.end
}

// patience is how long a rise of the whole band reads as busy before it is taken
// for the new floor. A recording's gain may have been changed; a live radio's has not.
func (d *Detector) patience() time.Duration {
	if d.plan.Spec.Recorded() {
		return 500 * time.Millisecond
	}
	return time.Minute
}

// compareTunings limits each tuning's floor by those of the others, so that one
// which is occupied from edge to edge does not pass for noise.
func (d *Detector) compareTunings(now time.Duration) {
	const (
		difference = 1.25 // dB, between any two tunings
		slope      = 0.2  // dB more for each sample rate between them
		memory     = 2 * time.Second
	)
	for v := range d.views {
		state := &d.views[v]
		state.ceiling = math.Inf(1)
		if state.tracker != nil && state.tracker.known && now-state.learntAt <= max(memory, 2*d.plan.Reaction) {
			state.ceiling = state.typical * units.FromDB(difference)
		}
	}
	limit := func(v, by int) {
		distance := math.Abs(float64(d.plan.Centers[v]-d.plan.Centers[by])) / d.plan.Spec.Rate
		d.views[v].ceiling = min(d.views[v].ceiling, d.views[by].ceiling*units.FromDB(slope*distance))
	}
	for v := 1; v < len(d.views); v++ {
		limit(v, v-1)
	}
	for v := len(d.views) - 2; v >= 0; v-- {
		limit(v, v+1)
	}
}

// judgeLook judges either the guarded channels of a look, or the others.
func (d *Detector) judgeLook(l *look, guarded []bool, forGuarded bool) {
	v, state := &d.plan.views[l.view], &d.views[l.view]
	s, overloaded := d.choose(l, guarded, forGuarded)
	if s == nil || state.floor == nil || state.tracker != nil && state.typical == 0 && d.test.load(v, s) == 0 {
		return
	}
	fault := d.test.load(v, s)
	d.observation.Warnings |= fault
	if fault == 0 {
		if state.tracker != nil {
			state.tracker.write(state.floor, min(1, state.ceiling/state.typical))
			lowerToLull(state.floor, v, s.lull)
		}
		if secondaries, _ := v.guarded(guarded); forGuarded || !secondaries {
			copy(state.power, d.test.power)
		}
		if overloaded {
			d.observation.Warnings |= Overload
		} else if d.tooWeak(state.floor[v.usable.low:v.usable.high]) {
			d.observation.Warnings |= LowGain
		}
	}
	for i := range v.parts {
		pt := &v.parts[i]
		if forGuarded != (guarded != nil && guarded[pt.channel]) {
			continue
		}
		var e Evidence
		if fault == 0 {
			e = d.test.judge(i, state)
		}
		if fault == 0 && e.State == band.Unknown {
			d.observation.Warnings |= UnderProfile
		}
		if overloaded && e.State == band.Idle {
			e.State = band.Unknown
		}
		e.At = s.end
		d.record(pt, e)
	}
}

// lowerToLull corrects a floor that was learnt from a signal, if a pause in that has shown it up.
func lowerToLull(floor []float64, v *view, lull float64) {
	if lull == 0 {
		return
	}
	var noise float64
	for i := range v.parts {
		noise += sumOver(floor, v.parts[i].runs)
	}
	if noise > 2*lull {
		floats.Scale(lull/noise, floor)
	}
}

// tooWeak reports whether the noise is so small that rounding is a tenth of it.
func (d *Detector) tooWeak(floor []float64) bool {
	const roundingNoise = 2.0 / 12 // I and Q, in steps squared
	format := d.plan.Spec.Format
	return format != radio.CF32 && mean(floor)*float64(d.plan.Options.FFT)*format.FullScale()*format.FullScale() < 10*roundingNoise
}

// record gives a part's verdict to its pieces. Where two tunings see a piece in
// one round, either can find it busy, and either can vouch that it is idle.
func (d *Detector) record(pt *part, e Evidence) {
	for _, i := range pt.pieces {
		old := d.pieces[i]
		if d.judged[i] != d.round || e.State > old.State || e.State == old.State && e.At > old.At {
			d.pieces[i], d.judged[i] = e, d.round
		}
	}
}

// assemble puts a channel together: busy if any piece is, idle if all are.
func (d *Detector) assemble(channel int) Evidence {
	first, end := d.plan.firstPiece[channel], d.plan.firstPiece[channel+1]
	pieces := d.pieces[first:end]
	whole := Evidence{State: band.Idle, At: math.MaxInt64}
	var measured float64
	for i, e := range pieces {
		whole.At = min(whole.At, e.At)
		if e.State == band.Unknown {
			whole.State = band.Unknown
		}
		if e.Noise > 0 {
			share := d.plan.pieces[first+i].share
			whole.Power += share * e.Power
			whole.Noise += share * e.Noise
			whole.Threshold += share * e.Threshold
			measured += share
		}
	}
	if measured > 0 {
		bins := float64(d.plan.Band.Width) / d.plan.BinWidth() / measured
		whole.Power, whole.Noise, whole.Threshold = whole.Power*bins, whole.Noise*bins, whole.Threshold*bins
	}
	if slices.ContainsFunc(pieces, func(e Evidence) bool { return e.State == band.Busy }) {
		whole.State, whole.At = band.Busy, 0
		for _, e := range pieces {
			if e.State == band.Busy {
				whole.At = max(whole.At, e.At)
			}
		}
	}
	return whole
}
