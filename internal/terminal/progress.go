package terminal

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"
)

// Progress is a bar that shows only on a terminal, and only for work that takes
// a while. It is safe for concurrent use.
type Progress struct {
	out   io.Writer // nil if it is no terminal
	began time.Time

	mu      sync.Mutex
	done    float64
	drawnAt time.Time
	visible bool
}

// NewProgress returns a bar at zero.
func NewProgress(out io.Writer) *Progress {
	p := &Progress{began: time.Now(), drawnAt: time.Now()}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		p.out = out
	}
	return p
}

// Add moves the bar on by a fraction of the whole.
func (p *Progress) Add(fraction float64) {
	const width, interval = 40, 200 * time.Millisecond
	if p.out == nil {
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.done = min(1, p.done+fraction); time.Since(p.drawnAt) < interval || p.done <= 0 {
		return
	}
	left := duration(time.Since(p.began).Seconds() * (1 - p.done) / p.done).Round(time.Second)
	fmt.Fprintf(p.out, "\r[%-*s] %3.0f%%, %v left\x1b[K", width, strings.Repeat("=", int(p.done*width)), 100*p.done, left)
	p.drawnAt, p.visible = time.Now(), true
}

// Clear takes the bar off the screen until it is next drawn.
func (p *Progress) Clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.visible {
		fmt.Fprint(p.out, "\r\x1b[K")
		p.visible = false
	}
}

// Above returns a writer that clears the bar before it writes, so that the two do not mix.
func (p *Progress) Above(out io.Writer) io.Writer { return above{p, out} }

type above struct {
	*Progress
	out io.Writer
}

func (a above) Write(data []byte) (int, error) {
	a.Clear()
	return a.out.Write(data)
}
