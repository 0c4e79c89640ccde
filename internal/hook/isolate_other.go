//go:build !linux

package hook

import "os/exec"

// isolate leaves the default, which kills the command but not its children.
func isolate(*exec.Cmd) (kill func()) { return func() {} }
