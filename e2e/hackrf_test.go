package e2e

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cafd/cafd/api"
	"github.com/cafd/cafd/internal/testenv"
)

// stations are those of uhf.scene that stay: strong, weak, and a microphone.
const (
	stations    = "emitter 479e6 5.38e6 20\nemitter 497e6 5.38e6 0\nemitter 516.5e6 200e3 15\n"
	stationsMap = ".#..#..#...."
)

func startOnHackRF(tb testing.TB, scene, config string) (d *daemon, events func() string) {
	tb.Helper()
	log := filepath.Join(tb.TempDir(), "events")
	d = serve(tb, testenv.WithHackRF(tb, scene, append([]string{binary}, runArgs(tb, config)...)...), "HACKRF_LOG="+log)
	return d, func() string { return string(testenv.Must(os.ReadFile(log))) }
}

func TestHackRFSeesTheUHFScene(t *testing.T) {
	d, events := startOnHackRF(t, string(testenv.Must(os.ReadFile(testenv.Path("tools", "hackrf-emulator", "uhf.scene")))), example("hackrf.toml"))
	eventually(t, stationsMap, d.picture)
	d.join(api.Request{MaxChannels: 12})
	eventually(t, "active 0 2 3 5 6 8 9 11", d.grants)
	eventually(t, "active 0 2 3 5 6 8 9 10 11", d.grants)
	d.stop()
	if log := events(); strings.Count(log, " open ") != 1 || strings.Contains(log, "transmit") || strings.Contains(log, "antenna-power 1") || !strings.Contains(log, " close ") {
		t.Errorf("the device saw:\n%s", log)
	}
}

func TestHackRFScenes(t *testing.T) {
	hackrf := example("hackrf.toml")
	banded := func(band string) string {
		return strings.Replace(hackrf, "start = \"470MHz\"\nchannel_width = \"6MHz\"\nchannels = 12", band, 1)
	}
	for name, test := range map[string]struct{ scene, config, want string }{
		"microphones on the DC of two tunings": {"emitter 476.75e6 100e3 15\nemitter 499.25e6 100e3 15", hackrf, ".#..#......."},
		"weak stations over whole tunings":     {"emitter 500e6 35.4e6 1", hackrf, "..######...."},
		"a narrow filter":                      {stations, strings.Replace(hackrf, "[hackrf]", "[hackrf]\nbaseband_filter = '15M'", 1), stationsMap},
		"a strong microphone's image":          {"emitter 516.5e6 200e3 38", hackrf, ".......#...."},
		"channels that are not adjacent":       {"emitter 2442e6 4e6 5", banded("centers = ['433.9M', '868M', '2442M']\nchannel_width = '5M'"), "..#"},
		"channels wider than a tuning":         {"emitter 5249e6 200e3 15", banded("start = '5170M'\nchannel_width = '40M'\nchannels = 2"), ".#"},
		"a band too wide to sweep in a quiet period": {
			stations + "emitter 611e6 5.38e6 3", banded("start = '470M'\nchannel_width = '6M'\nchannels = 24\n[sensing]\ndetection_time = '1s'"), stationsMap + "...........#",
		},
	} {
		t.Run(name, func(t *testing.T) {
			d, _ := startOnHackRF(t, test.scene, test.config)
			eventually(t, test.want, d.picture)
			d.join(api.Request{MinChannels: 1, MaxChannels: 24})
			goal := d.status().Radio.Rounds + 12 // past the hold, and judged on quiet periods
			eventually(t, true, func() bool { return d.status().Radio.Rounds > goal })
			eventually(t, test.want, d.picture)
		})
	}
}

func TestHackRFOverload(t *testing.T) {
	d, _ := startOnHackRF(t, "emitter 479e6 5.38e6 45", example("hackrf.toml"))
	d.await("lower the gain")
	if picture := d.picture(); picture[1] != '#' || picture[0] == '.' {
		t.Errorf("the map is %s", picture)
	}
}

func TestHackRFFaults(t *testing.T) {
	for _, fault := range []string{"unplug 2 3", "stall 2 3.5", "hang 2 2.1"} {
		t.Run(fault, func(t *testing.T) {
			d, events := startOnHackRF(t, stations+fault, strings.Replace(example("hackrf.toml"), "vga_gain = 20", "vga_gain = 22", 1))
			state := func() string { return fmt.Sprint(d.picture(), " ", d.call("GET", "/healthz"), " ", d.grants()[:6]) }
			eventually(t, stationsMap, d.picture)
			d.join(api.Request{})
			eventually(t, "???????????? 503 suspen", state)
			eventually(t, stationsMap+" 200 active", state)
			d.stop()
			log := events()
			for _, setting := range []string{"rate 20000000", "filter 20000000", "lna 16", "vga 22", "amp 0", "antenna-power 0", "sweep-ranges 1"} {
				if !strings.Contains(log[strings.LastIndex(log, " open "):], setting) || strings.Count(log, " open ") < 2 {
					t.Errorf("%s was not restored:\n%s", setting, log)
				}
			}
		})
	}
}

func TestHackRFIsMissingAtBoot(t *testing.T) {
	d, _ := startOnHackRF(t, stations+"unplug 0 1\ndeny 1 2.5", example("hackrf.toml"))
	d.await("no HackRF is attached; plug one in")
	d.await("lacks USB permission: install the udev rule")
	eventually(t, stationsMap, d.picture)
}

func TestSIGTERMEndsADaemonWhoseDriverHangs(t *testing.T) {
	d, _ := startOnHackRF(t, "hang 0.5", example("hackrf.toml"))
	d.await("did not return")
	d.stop()
}

func TestMissingLibraryNamesTheFix(t *testing.T) {
	p := start(t, cafd(t, runArgs(t, example("hackrf.toml"))...), "CAFD_LIBHACKRF=/nowhere/libhackrf.so")
	if p.await("apt install libhackrf0"); p.wait() == nil {
		t.Error("it succeeded")
	}
}

func onHackRF(t *testing.T, scene string, args ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	command := testenv.WithHackRF(t, scene, append([]string{binary}, args...)...)
	command.Stderr = &stderr
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%v: %s", err, &stderr)
	}
	return out
}

var uhf = strings.Fields("--start 470M --width 6M --channels 12")

func TestDevices(t *testing.T) {
	if out := string(onHackRF(t, "", "devices")); !strings.Contains(out, "0123456789abcdef  emulated  free") {
		t.Error(out)
	}
}

func TestARecordingReplaysToTheSameDecisions(t *testing.T) {
	name := filepath.Join(t.TempDir(), "uhf")
	live := onHackRF(t, stations, append([]string{"record", "-o", name, "--duration", "1s", "--hold", "300ms", "--json"}, uhf...)...)
	if replayed := testenv.Must(cafd(t, "replay", name+".sigmf-meta", "--json").Output()); !bytes.Equal(live, replayed) {
		t.Errorf("live:\n%.1500s\nreplayed:\n%.1500s", live, replayed)
	}
	if rounds := decodeLines[api.Round](live); pictureOf(rounds[len(rounds)-2]) != stationsMap {
		t.Errorf("the map is %s", pictureOf(rounds[len(rounds)-2]))
	}
}

func TestScanWritesTheLayoutOfRTLPower(t *testing.T) {
	reader := csv.NewReader(bytes.NewReader(onHackRF(t, stations, append([]string{"scan", "--csv", "--duration", "1200ms"}, uhf...)...)))
	reader.TrimLeadingSpace = true
	rows := testenv.Must(reader.ReadAll())
	number := func(text string) float64 { return testenv.Must(strconv.ParseFloat(text, 64)) }
	for i, row := range rows {
		testenv.Must(time.Parse(time.DateTime, row[0]+" "+row[1]))
		sweep, previous := rows[i/12*12], rows[max(0, i/12*12-1)]
		if number(row[2]) != 470e6+6e6*float64(i%12) || number(row[3])-number(row[2]) != number(row[4])*float64(len(row)-6) ||
			row[1] != sweep[1] || i >= 12 && row[1] == previous[1] || len(row[1]) != 8 {
			t.Fatalf("row %d is %s", i, row[:6])
		}
		for _, level := range row[6:] {
			if !(math.Abs(number(level)) < 100) {
				t.Fatalf("row %d has a level of %s", i, level)
			}
		}
	}
	if snr := number(rows[1][36]) - number(rows[0][36]); len(rows) < 24 || math.Abs(snr-20) > 2 {
		t.Errorf("%d rows, in which the strong station stands %g dB high", len(rows), snr)
	}
}

func TestLiveCalibrationFindsAWhollyOccupiedBand(t *testing.T) {
	profile := filepath.Join(t.TempDir(), "noise.json")
	onHackRF(t, "", append([]string{"calibrate", "-o", profile, "--duration", "1s"}, uhf...)...)
	config := example("hackrf.toml") + fmt.Sprintf("[sensing]\ncalibration = %q", profile)
	d, _ := startOnHackRF(t, "emitter 506e6 200e6 0 0 1.5", config)
	eventually(t, "############", d.picture)
	eventually(t, "............", d.picture)

	changed := testenv.Write(t, t.TempDir(), "c.toml", strings.Replace(config, "lna_gain = 16", "lna_gain = 24", 1))
	if out, err := cafd(t, "check", "-c", changed).CombinedOutput(); err == nil || !strings.Contains(string(out), "lna=16") {
		t.Errorf("%v: %s", err, out)
	}
}
