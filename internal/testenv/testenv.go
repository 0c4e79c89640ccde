// Package testenv holds what tests in several packages need.
package testenv

import (
	"context"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
)

// Need skips a test for lack of a tool, except where .ci/run has promised them all.
func Need(tb testing.TB, what string, err error) {
	tb.Helper()
	if err != nil && os.Getenv("CAFD_REQUIRE_TOOLS") != "" {
		tb.Fatalf("this needs %s: %v", what, err)
	} else if err != nil {
		tb.Skipf("this needs %s: %v", what, err)
	}
}

// Long skips a long computation under -short, as with the race detector or qemu.
func Long(tb testing.TB) {
	tb.Helper()
	if testing.Short() {
		tb.Skip("long")
	}
}

// Path returns the path of a file in the repository.
func Path(parts ...string) string {
	_, self, _, _ := runtime.Caller(0)
	return filepath.Join(append([]string{filepath.Dir(self), "..", ".."}, parts...)...)
}

// Must returns a value, and panics on an error.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Write makes a file in dir, and returns its path.
func Write[T string | []byte](tb testing.TB, dir, name string, content T) string {
	tb.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

// Network is a net.Listener in memory, so that HTTP can run on fake time.
type Network struct {
	connections chan net.Conn
	closed      chan struct{}
	once        sync.Once
}

// NewNetwork returns an open listener.
func NewNetwork() *Network {
	return &Network{connections: make(chan net.Conn), closed: make(chan struct{})}
}

// Accept implements net.Listener.
func (n *Network) Accept() (net.Conn, error) {
	select {
	case conn := <-n.connections:
		return conn, nil
	case <-n.closed:
		return nil, net.ErrClosed
	}
}

// Close implements net.Listener.
func (n *Network) Close() error {
	n.once.Do(func() { close(n.closed) })
	return nil
}

// Addr implements net.Listener.
func (n *Network) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }

// Dial connects to the listener, whatever the address.
func (n *Network) Dial(ctx context.Context, _, _ string) (net.Conn, error) {
	near, far := net.Pipe()
	select {
	case n.connections <- far:
		return near, nil
	case <-n.closed:
		return nil, net.ErrClosed
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
