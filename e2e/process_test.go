package e2e

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/cafd/cafd/api"
	"github.com/cafd/cafd/client"
	"github.com/cafd/cafd/internal/testenv"
)

var binary string

func TestMain(m *testing.M) {
	dir := testenv.Must(os.MkdirTemp("", "cafd-e2e"))
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "cafd")
	build := exec.Command("go", "build", "-o", binary, "../cmd/cafd") //nolint:noctx // there is no test yet
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, out))
	}
	m.Run()
}

func example(name string) string {
	return string(testenv.Must(os.ReadFile(testenv.Path("examples", name))))
}

// eventually waits until got gives want.
func eventually[T comparable](tb testing.TB, want T, got func() T) {
	tb.Helper()
	poll, deadline := time.Tick(10*time.Millisecond), time.After(30*time.Second)
	for last := got(); last != want; last = got() {
		select {
		case <-poll:
		case <-deadline:
			tb.Fatalf("still %v, want %v", last, want)
		}
	}
}

// process is a running program, which ends with its test.
type process struct {
	*exec.Cmd
	tb   testing.TB
	wait func() error

	mu     sync.Mutex
	output bytes.Buffer
}

func (p *process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(data)
}

func (p *process) text() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

func cafd(tb testing.TB, args ...string) *exec.Cmd {
	tb.Helper()
	return exec.CommandContext(tb.Context(), binary, args...)
}

func start(tb testing.TB, command *exec.Cmd, environment ...string) *process {
	tb.Helper()
	p := &process{Cmd: command, tb: tb, wait: sync.OnceValue(command.Wait)}
	p.Stdout, p.Stderr, p.Env, p.WaitDelay = p, p, append(command.Environ(), environment...), time.Second
	if err := p.Start(); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		if _ = p.wait(); tb.Failed() {
			tb.Logf("%s:\n%.5000s", p.Args, p.text())
		}
	})
	return p
}

// await waits for output, and returns the pattern's last group.
func (p *process) await(pattern string) (found string) {
	p.tb.Helper()
	eventually(p.tb, pattern, func() string {
		if match := regexp.MustCompile(pattern).FindStringSubmatch(p.text()); match != nil {
			found = match[len(match)-1]
			return pattern
		}
		return "no such output"
	})
	return found
}

func (p *process) signal(signal os.Signal) { _ = p.Process.Signal(signal) }

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	_ = p.wait()
}

func (p *process) stop() {
	p.tb.Helper()
	p.signal(syscall.SIGTERM)
	if err := p.wait(); err != nil || strings.Contains(p.text(), "hangs") {
		p.tb.Errorf("SIGTERM: %v", err)
	}
}

// daemon is a running cafd run.
type daemon struct {
	*process
	client.Client
	config string
}

func runArgs(tb testing.TB, config string) []string {
	tb.Helper()
	return []string{"run", "--listen", "127.0.0.1:0", "-c", testenv.Write(tb, tb.TempDir(), "cafd.toml", config)}
}

func serve(tb testing.TB, command *exec.Cmd, environment ...string) *daemon {
	tb.Helper()
	d := &daemon{process: start(tb, command, environment...), config: command.Args[len(command.Args)-1]}
	d.URL = d.await(`msg=serving url=(\S+)`)
	return d
}

func startDaemon(tb testing.TB, config string) *daemon {
	tb.Helper()
	return serve(tb, cafd(tb, runArgs(tb, config)...))
}

// restart starts a daemon that has ended again, at the same address.
func (d *daemon) restart() {
	d.process = serve(d.tb, cafd(d.tb, "run", "--listen", strings.TrimPrefix(d.URL, "http://"), "-c", d.config)).process
}

func (d *daemon) status() api.Round { return testenv.Must(d.Status(d.tb.Context())) }

func pictureOf(round api.Round) (picture string) {
	for _, c := range round.Channels {
		picture += map[api.ChannelState]string{api.Idle: ".", api.Busy: "#", api.Unknown: "?"}[c.State]
	}
	return picture
}

func (d *daemon) picture() string { return pictureOf(d.status()) }

func (d *daemon) send(method, path string) *http.Response {
	request := testenv.Must(http.NewRequestWithContext(d.tb.Context(), method, d.URL+path, nil))
	request.Header.Set("Authorization", "Bearer "+d.Token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		d.tb.Fatal(err)
	}
	return response
}

func (d *daemon) call(method, path string) int {
	response := d.send(method, path)
	defer response.Body.Close()
	return response.StatusCode
}

func (d *daemon) join(request api.Request) *client.Lease {
	lease := testenv.Must(d.Join(d.tb.Context(), request))
	d.tb.Cleanup(func() { _ = lease.Close() })
	return lease
}

// grants describes each grant as its state and channels.
func (d *daemon) grants() (text string) {
	for _, g := range d.status().Grants {
		text += string(g.State)
		for _, s := range g.Segments {
			text += fmt.Sprint(" ", s.Channel)
		}
	}
	return text
}
