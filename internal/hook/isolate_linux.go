package hook

import (
	"os/exec"
	"syscall"
)

// isolate gives the command a process group, so that a script's children stop
// with it, and has it killed if cafd is. It returns what kills the group.
func isolate(command *exec.Cmd) (kill func()) {
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGTERM) }
	return func() { _ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL) } // fails if none is left
}
