package client

import (
	"context"
	"encoding/json"
	"time"
)

// reading pairs a time on the daemon's clock with the same moment on ours.
type reading struct {
	local, daemon time.Time
	doubt         time.Duration // half of the round trip
}

func (c *Client) readClock(ctx context.Context) (reading, error) {
	var answer struct {
		Time time.Time `json:"time"`
	}
	sent := time.Now()
	err := c.call(ctx, "GET", "/v1/time", nil, "", func(d *json.Decoder) error { return d.Decode(&answer) })
	half := time.Since(sent) / 2
	return reading{sent.Add(half), answer.Time, half}, err
}

func (r reading) toLocal(daemon time.Time) time.Time { return r.local.Add(daemon.Sub(r.daemon)) }

// doubtAt adds what two crystals can drift apart by, 100 ppm.
func (r reading) doubtAt(t time.Time) time.Duration { return r.doubt + t.Sub(r.local).Abs()/10000 }

// better returns the reading to keep. If they disagree, a clock has been stepped.
func (r reading) better(later reading) reading {
	doubt := r.doubtAt(later.local)
	if r.local.IsZero() || later.doubt <= doubt || r.toLocal(later.daemon).Sub(later.local).Abs() > doubt+later.doubt {
		return later
	}
	return r
}
