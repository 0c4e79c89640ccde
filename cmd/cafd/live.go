package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/cafd/cafd/internal/config"
	"github.com/cafd/cafd/internal/daemon"
	"github.com/cafd/cafd/internal/radio"
	"github.com/cafd/cafd/internal/radio/hackrf"
	"github.com/cafd/cafd/internal/radio/iqfile"
	"github.com/cafd/cafd/internal/scan"
	"github.com/cafd/cafd/internal/sensing"
	"github.com/cafd/cafd/internal/terminal"
	"github.com/cafd/cafd/internal/textfile"
	"github.com/cafd/cafd/internal/units"
)

// live is what the commands that listen to a radio have in common.
type live struct {
	command  *cobra.Command
	config   *config.Config
	path     *string
	duration time.Duration

	clock    radio.Clock
	plan     *sensing.Plan
	receiver radio.Receiver
}

func newLive(command *cobra.Command, duration time.Duration, durationHelp string, keys ...[]string) *live {
	l := &live{command: command, config: config.New(), path: configFlag(command, false), duration: duration}
	for _, keys := range append([][]string{bandKeys, deviceKeys}, keys...) {
		bind(command, l.config, keys...)
	}
	command.Flags().Var(config.Duration(&l.duration, 0, 365*24*time.Hour), "duration", durationHelp)
	return l
}

// listen opens the radio, which is a HackRF unless something says otherwise, for the length of use.
func (l *live) listen(use func(ctx context.Context) error) error {
	c, ctx := l.config, l.command.Context()
	if *l.path == "" {
		_ = c.Offer("radio.backend", "hackrf") // a valid choice
	}
	if err := finish(c, *l.path, config.Listener); err != nil {
		return err
	}
	front, err := c.Front(c.Band, c.Band, c.Schedule)
	if err != nil {
		return err
	}
	defer front.Close()
	warn(l.command, front.Plan.Notes...)
	l.clock, l.plan = daemon.NewClock(c.Sensing.Period), front.Plan
	if l.receiver, err = front.Device.Open(ctx, l.clock, sensing.NewRouter(l.plan, sensing.Unguarded).Route()); err != nil {
		return err
	}
	l.command.PrintErrf("listening to %v: %s, %v\n", c.Band, c.Backend, l.plan)
	if err = use(ctx); errors.Is(err, context.Canceled) || errors.Is(err, errEnough) {
		err = nil
	}
	return errors.Join(err, l.receiver.Close())
}

var errEnough = errors.New("the duration is over")

func scanCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "scan", Short: "Sense a live radio, and grant nothing", Args: cobra.NoArgs,
		Example: "  cafd scan --start 470M --width 6M --channels 12\n  cafd scan -c cafd.toml --csv --duration 10m > band.csv",
	}
	l := newLive(command, 0, "stop after this long (default: at Ctrl-C)", []string{"radio.sample_rate", "sensing.calibration"}, config.DetectorKeys)
	bin, interval := 100*units.KHz, time.Second
	asJSON, asCSV := jsonFlag(command), command.Flags().Bool("csv", false, "print spectra in the layout of rtl_power and hackrf_sweep")
	command.Flags().Var(config.Frequency(&bin, 1), "bin", "least width of the CSV's bins")
	command.Flags().Var(config.Duration(&interval, time.Millisecond, 24*time.Hour), "interval", "time that each of the CSV's sweeps averages")
	command.MarkFlagsMutuallyExclusive("json", "csv")
	command.RunE = func(*cobra.Command, []string) error {
		return l.listen(func(ctx context.Context) error {
			out, detector := command.OutOrStdout(), sensing.NewDetector(l.plan)
			printer, table := newRoundPrinter(command, out, l.config.Cell(), *asJSON), scan.NewCSV(out, l.plan, l.clock, bin, interval)
			printer.prompt = true
			var elapsed time.Duration
			err := detector.Follow(sensing.Listen(ctx, l.plan, l.receiver), sensing.Unguarded, func(o *sensing.Observation) (err error) {
				if *asCSV {
					printer.warn(o)
					err = table.Add(o, detector)
				} else {
					_, err = printer.print(o)
				}
				if elapsed += o.End - o.Start; err == nil && l.duration > 0 && elapsed >= l.duration {
					return errEnough
				}
				return err
			})
			if closeErr := errors.Join(table.Flush(), printer.close()); closeErr != nil {
				return closeErr
			}
			return err
		})
	}
	return command
}

func recordCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "record -o NAME", Short: "Record a live radio as SigMF, which replay turns into the same decisions", Args: cobra.NoArgs,
		Example: "  cafd record -c cafd.toml --duration 5s -o uhf\n  cafd replay uhf.sigmf-meta",
	}
	l := newLive(command, 10*time.Second, "stop after this long; 0 is at Ctrl-C", []string{"radio.sample_rate", "sensing.calibration"}, config.DetectorKeys)
	name, asJSON := outputFlag(command, "write `NAME`.sigmf-meta and NAME.sigmf-data"), jsonFlag(command)
	command.RunE = func(*cobra.Command, []string) error {
		return l.listen(func(ctx context.Context) error {
			c, spec := l.config, l.plan.Spec
			c.Sensing.FFT, spec.Centers = l.plan.Options.FFT, l.plan.Centers
			setup := iqfile.Setup{ChannelWidth: c.Band.Width, ChannelLows: c.Band.Lows, Sensing: map[string]string{}}
			for _, key := range config.DetectorKeys {
				setup.Sensing[key] = c.Get(key)
			}
			// Judged as a recording, so that what is printed now is what a replay prints.
			plan, err := sensing.NewPlan(c.Band, spec, c.Sensing, c.Schedule)
			if err != nil {
				return err
			}
			recorder, err := iqfile.NewRecorder(*name, l.receiver, spec, l.clock, l.duration, setup)
			if err != nil {
				return err
			}
			printer := newRoundPrinter(command, command.OutOrStdout(), c.Cell(), *asJSON)
			err = sensing.NewDetector(plan).Follow(sensing.Listen(ctx, plan, recorder), sensing.Unguarded, func(o *sensing.Observation) error {
				_, err := printer.print(o)
				return err
			})
			if err = errors.Join(err, recorder.Close(), printer.close()); err == nil {
				command.PrintErrln("wrote", recorder.MetaPath)
			}
			return err
		})
	}
	return command
}

func devicesCommand() *cobra.Command {
	return &cobra.Command{
		Use: "devices", Short: "List the HackRFs that are attached", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			devices, err := hackrf.List()
			if err != nil {
				return err
			}
			rows := []string{"serial\tfirmware\tstate"}
			for _, d := range devices {
				state := "free"
				if d.Problem != nil {
					state = d.Problem.Error()
				}
				rows = append(rows, fmt.Sprintf("%s\t%s\t%s", textfile.Printable(d.Serial), textfile.Printable(d.Firmware), state))
			}
			return terminal.Table(command.OutOrStdout(), rows...)
		},
	}
}
