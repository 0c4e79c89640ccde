// Command cafd is the base station of a cognitive radio cell: it senses
// channels, and leases the idle ones to secondary users.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/cafd/cafd/internal/fft"
)

// version is set for packages, with -ldflags "-X main.version=…".
var version string

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends it at once
	os.Exit(execute(ctx, newRoot()))
}

// usageError is a mistake on the command line.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// usage marks err, if there is one, as a mistake on the command line.
func usage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

// execute returns the exit status: 0, 1 for a failure, or 2 for bad usage.
func execute(ctx context.Context, root *cobra.Command) int {
	started := false
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		_, err := fft.Kernel()
		err = errors.Join(err, command.ValidateRequiredFlags(), command.ValidateFlagGroups())
		started = err == nil
		return err
	}
	command, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		root.PrintErrln("cafd: interrupted")
		return 1
	}
	root.PrintErrln("cafd:", strings.TrimSpace(err.Error()))
	if !started || errors.As(err, &usageError{}) {
		root.PrintErrf("See '%s --help'.\n", command.CommandPath())
		return 2
	}
	return 1
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "cafd",
		Short: "Sense radio channels, and lease the idle ones to secondary users",
		Long: "cafd senses radio channels, and leases the idle ones to secondary users.\n" +
			"To see it work without hardware, start with: cafd run",
		Version: buildVersion(), SilenceErrors: true, SilenceUsage: true,
	}
	cobra.EnableCommandSorting = false
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Run a cell", []*cobra.Command{runCommand(), checkCommand(), sensorCommand(), reportCommand()}},
		{"Use a cell", []*cobra.Command{joinCommand(), statusCommand(), watchCommand()}},
		{"Sense", []*cobra.Command{replayCommand(), scanCommand(), recordCommand(), calibrateCommand(), devicesCommand()}},
		{"Predict", []*cobra.Command{modelCommand(), simulateCommand(), planCommand(), figuresCommand(), experimentCommand(), rocCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title + ":"})
		for _, command := range group.commands {
			command.GroupID, command.Flags().SortFlags = group.title, false
			root.AddCommand(command)
		}
	}
	return root
}

func buildVersion() string {
	if info, ok := debug.ReadBuildInfo(); version == "" && ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return version
}

// warn prints notes for the user.
func warn(command *cobra.Command, notes ...string) {
	for _, note := range notes {
		fmt.Fprintln(command.ErrOrStderr(), "cafd: warning:", note)
	}
}
