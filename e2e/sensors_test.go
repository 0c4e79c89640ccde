package e2e

import (
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"net"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/cafd/cafd/api"
	"github.com/cafd/cafd/internal/testenv"
)

func startBroker(tb testing.TB, options server.Options) *server.Server {
	tb.Helper()
	options.Host, options.NoSigs, options.NoLog = "127.0.0.1", true, true
	broker := testenv.Must(server.NewServer(&options))
	broker.Start()
	tb.Cleanup(broker.Shutdown)
	if !broker.ReadyForConnections(30 * time.Second) {
		tb.Fatal("the broker did not start")
	}
	return broker
}

func TestRemoteSensors(t *testing.T) {
	t.Parallel()
	web := httptest.NewTLSServer(nil) // only for its certificate, which is good for 127.0.0.1
	web.Close()
	dir := t.TempDir()
	ca := testenv.Write(t, dir, "ca.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: web.Certificate().Raw}))
	options := server.Options{Port: -1, Username: "lab", Password: "secret", TLSTimeout: 10, TLSConfig: &tls.Config{Certificates: web.TLS.Certificates, MinVersion: tls.VersionTLS12}}
	broker := startBroker(t, options)
	options.Port = broker.Addr().(*net.TCPAddr).Port
	login := strings.NewReplacer(`url = "nats://127.0.0.1:4222"`, fmt.Sprintf("url = 'tls://127.0.0.1:%d'\nuser = 'lab'\npassword = 'secret'\nca = %q", options.Port, ca))
	sensor := func(name, config string) *process {
		return start(t, cafd(t, "sensor", "--name", name, "-c", testenv.Write(t, dir, name+".toml", config)))
	}
	roofConfig := login.Replace(example("sensor.toml")) // channels 0 to 5, with a primary on 2
	yardConfig, _, _ := strings.Cut(strings.NewReplacer("470MHz", "482MHz", "506MHz", "530MHz").Replace(roofConfig), "[[mock")

	d := startDaemon(t, login.Replace(example("fusion.toml")))
	yard := sensor("yard", yardConfig)
	eventually(t, "??........??", d.picture)
	d.join(api.Request{})
	eventually(t, "active 2 3 4 5", d.grants)

	roof := sensor("roof", roofConfig)
	eventually(t, "..#.......??", d.picture)
	eventually(t, false, func() bool { return strings.Contains(d.grants(), "2") })

	yard.kill()
	eventually(t, "..#...??????", d.picture)
	sensor("yard", yardConfig)
	eventually(t, "..#.......??", d.picture)

	broker.Shutdown()
	eventually(t, "???????????? suspended 503", func() string { return fmt.Sprint(d.picture(), " ", d.grants(), " ", d.call("GET", "/healthz")) })
	startBroker(t, options)
	eventually(t, "..#.......??", d.picture)

	sensor("stranger", strings.Replace(roofConfig, "secret", "guess", 1)).await("(?i)authorization violation")
	if sensors := d.status().Sensors; len(sensors) != 2 {
		t.Errorf("%+v", sensors)
	}
	roof.stop()
	d.stop()
}
