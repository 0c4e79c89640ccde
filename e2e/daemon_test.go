package e2e

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cafd/cafd/api"
	"github.com/cafd/cafd/internal/testenv"
)

func TestDemo(t *testing.T) {
	t.Parallel()
	command := cafd(t, "run", "--listen", "127.0.0.1:0")
	command.Dir = t.TempDir()
	d := serve(t, command)
	d.await(`\d  +[.# ]*#[.# ]*sim-\d+:\d`)
	watch := start(t, cafd(t, "watch"), "CAFD_URL="+d.URL)
	watch.await(`sim-\d+:\d`)
	if out := testenv.Must(cafd(t, "status", "--url", d.URL).Output()); !strings.Contains(string(out), "mock, ok") {
		t.Errorf("%s", out)
	}
	d.stop()
	watch.await("trying again")
	if watch.stop(); len(testenv.Must(os.ReadDir(command.Dir))) > 0 {
		t.Error("the demo left files behind")
	}
}

func TestAcknowledgedGrantsSurviveKill9(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, example("mock.toml"))
	for users := 1; users <= 3; users++ {
		d.join(api.Request{})
		d.kill()
		d.restart()
		eventually(t, users, func() int { return strings.Count(d.grants(), "active") })
	}
	d.kill()
	dir := t.TempDir()
	if out, err := cafd(t, "report", filepath.Join(filepath.Dir(d.config), "state"), "-o", dir).CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
}

func TestSystemdHearsOfReadinessReloadsAndLife(t *testing.T) {
	t.Parallel()
	dir := testenv.Must(os.MkdirTemp("", "notify")) //nolint:usetesting // a socket's path must be short
	defer os.RemoveAll(dir)
	socket := testenv.Must(net.ListenUnixgram("unixgram", &net.UnixAddr{Name: dir + "/socket"}))
	defer socket.Close()
	hear := func(want string) {
		t.Helper()
		_ = socket.SetDeadline(time.Now().Add(30 * time.Second))
		for message := make([]byte, 1024); !strings.HasPrefix(string(message), want); {
			if _, err := socket.Read(message); err != nil {
				t.Fatalf("no %s: %v", want, err)
			}
		}
	}
	d := serve(t, cafd(t, runArgs(t, example("mock.toml"))...), "NOTIFY_SOCKET="+dir+"/socket", "WATCHDOG_USEC=400000")
	hear("READY=1")
	hear("WATCHDOG=1")
	d.signal(syscall.SIGHUP)
	hear("RELOADING=1")
	hear("READY=1")
	d.stop()
	hear("STOPPING=1")
}

func TestJoinRunsACommandForEachChange(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, example("mock.toml"))
	// It never ends by itself while it has spectrum, like a transmitter.
	script := `echo "$CAFD_STATE [$CAFD_SEGMENTS] $CAFD_CENTER_HZ $CAFD_FRAME_SECONDS"; [ -z "$CAFD_SEGMENTS" ] || sleep 60`
	join := start(t, cafd(t, "join", "--name", "$(echo injected)", "--max", "2", "--", "sh", "-c", script), "CAFD_URL="+d.URL)
	join.await(`active \[470000000-482000000\] 476000000 0.1`)
	d.call("PUT", "/v1/mock/primaries/0")
	join.await(`active \[476000000-488000000\]`)
	d.signal(syscall.SIGSTOP)
	join.await(`488000000\].*\nactive \[\] 0`)
	d.signal(syscall.SIGCONT)
	join.await(`\nactive \[\] 0.*\n(?s:.*)active \[\d`)
	join.stop()
	if join.await(`released \[\]`); d.grants() != "" {
		t.Error("the grant was not given back")
	}
}

// python finds an interpreter that has a module.
func python(t *testing.T, module string) string {
	t.Helper()
	var err error
	for _, path := range []string{"/usr/bin/python3", "python3"} {
		if err = exec.CommandContext(t.Context(), path, "-c", "import "+module).Run(); err == nil {
			return path
		}
	}
	testenv.Need(t, "Python with "+module, err)
	return ""
}

func startPython(t *testing.T, d *daemon, module, script string, args ...string) *process {
	t.Helper()
	command := exec.CommandContext(t.Context(), python(t, module), append([]string{"-B", testenv.Path("examples", "python", script)}, args...)...)
	return start(t, command, "CAFD_URL="+d.URL, "CAFD_TOKEN="+d.Token)
}

func TestPythonClient(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, strings.NewReplacer("max_channels = 4", "max_channels = 2", `"60s"`, `"3s"`+"\ntoken = 't'").Replace(example("mock.toml")))
	d.Token = "t"
	user := startPython(t, d, "json", "cafd_client.py")
	user.await("470000000-476000000 476000000-482000000\n")
	d.kill()
	user.await("482000000\nsilent\n")
	d.restart()
	user.await("482000000\nsilent\n[45]")
	for channel := range 11 {
		d.call("PUT", fmt.Sprint("/v1/mock/primaries/", channel))
	}
	if user.await("dropped for a primary"); user.wait() == nil {
		t.Error("being dropped was a success")
	}
}
