package sensing

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cafd/cafd/internal/band"
	"github.com/cafd/cafd/internal/radio"
	"github.com/cafd/cafd/internal/units"
)

// Coverage returns the ranges that some rising tunings see between them.
func Coverage(centers []units.Hz, rate, usable float64) (ranges []band.Range) {
	for _, center := range centers {
		r := Passband(center, rate, usable)
		if n := len(ranges); n > 0 && r.Low <= ranges[n-1].High {
			ranges[n-1].High = r.High
		} else {
			ranges = append(ranges, r)
		}
	}
	return ranges
}

// checkCoverage names the channels that can never be idle, because no tuning
// sees all of them. It is an error if nothing at all is seen.
func (p *Plan) checkCoverage() error {
	var unseen []int
	for c := range p.Band.Lows {
		if slices.ContainsFunc(p.pieces[p.firstPiece[c]:p.firstPiece[c+1]], func(pc piece) bool { return !pc.seen }) {
			unseen = append(unseen, c)
		}
	}
	if len(unseen) == 0 {
		return nil
	}
	var covered []string
	for _, r := range Coverage(p.Centers, p.Spec.Rate, p.Options.Usable) {
		covered = append(covered, r.String())
	}
	if len(covered) > 8 {
		covered = append(covered[:8], "more")
	}
	cause := "masked, or lost under the DC spike"
	if p.Spec.Recorded() {
		cause = fmt.Sprintf("masked or outside the recording, which covers %s (the middle %.0f%% of its sample rate)", strings.Join(covered, ", "), 100*p.Options.Usable)
	}
	text := fmt.Sprintf("channel(s) %s, between %v and %v, can never be idle: they are %s",
		band.FormatChannels(unseen), p.Band.Lows[unseen[0]], p.Band.Channel(unseen[len(unseen)-1]).High, cause)
	if !slices.ContainsFunc(p.pieces, func(pc piece) bool { return pc.seen }) {
		return errors.New(text + "; move the channels there")
	}
	p.Notes = append(p.Notes, text)
	return nil
}

// SuggestBand lays channels over a recording. It keeps the start, unless that is
// nil, and the width and count, unless they are zero. Otherwise it takes up to
// sixteen round widths for each tuning, and puts the centre in the middle of one.
func SuggestBand(spec radio.Spec, usable float64, start *units.Hz, width units.Hz, count int) band.Band {
	ranges := Coverage(spec.Centers, spec.Rate, usable)
	if start != nil {
		ranges = []band.Range{{Low: *start, High: ranges[len(ranges)-1].High}}
	}
	var total units.Hz
	for _, r := range ranges {
		total += max(0, r.Width())
	}
	if width == 0 && count > 0 {
		width = max(1, total/units.Hz(count))
		grain := units.Hz(math.Pow(10, max(0, math.Floor(math.Log10(float64(width)))-1)))
		width = width / grain * grain
	} else if width == 0 {
		for width = 1; width < units.Hz(spec.Rate*usable/16) || total/width > 1024; {
			width = nextRound(width)
		}
	}

	b := band.Band{Width: width}
	for _, r := range ranges {
		n := int(min(max(r.Width()/width, 1), band.MaxChannels+1))
		if count > 0 && len(ranges) == 1 {
			n = count
		} else if start == nil && n%2 == 0 && len(spec.Centers) == 1 {
			n--
		}
		if start == nil {
			r.Low += (r.Width() - units.Hz(n)*width) / 2
		}
		b.Lows = append(b.Lows, band.Contiguous(r.Low, width, n).Lows...)
	}
	if count > 0 {
		b.Lows = b.Lows[:min(count, b.Len())]
	}
	return b
}

// nextRound steps through 1, 2, 5, 10, 20, 50 and so on.
func nextRound(f units.Hz) units.Hz {
	leading := f
	for leading >= 10 {
		leading /= 10
	}
	if leading == 2 {
		return f / 2 * 5
	}
	return 2 * f
}
