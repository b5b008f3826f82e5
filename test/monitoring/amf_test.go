package monitoring

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/free5gc/amf/cellproof/internal/testtool"
)

// These are on the lab's own loopback address.
const sbiPort, metricsPort = 18000, 19091

// start runs cmd until the test ends.
func start(t *testing.T, cmd *exec.Cmd) {
	var log strings.Builder
	cmd.Stderr = &log
	check(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM) // if it has died, Wait says how
		if err := cmd.Wait(); err != nil {
			t.Errorf("%v: %v\n%s", cmd, err, &log)
		}
	})
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for limit := time.Now().Add(time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(limit) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// scrapeBusyAMF adds an AMF to a lab as an operator would: under the name amf,
// with metrics over TLS. It returns them after some handovers, with a gNB on.
func scrapeBusyAMF(t *testing.T) string {
	cellproof, dir := testtool.Build(t), filepath.Join(testtool.OpenDir(t), "lab")
	up := exec.Command(cellproof, "lab", "up", "--json", "--dir", dir)
	stdout, err := up.StdoutPipe()
	check(t, err)
	start(t, up)
	var lab struct {
		CoreFile string
		AMFs     []struct{ SCTP netip.AddrPort }
	}
	check(t, json.NewDecoder(stdout).Decode(&lab))
	first := lab.AMFs[0]
	on := func(port uint16) string { return netip.AddrPortFrom(first.SCTP.Addr(), port).String() }
	edit := func(name string, replacements ...string) {
		text := read(t, filepath.Join(dir, name))
		for pair := range slices.Chunk(replacements, 2) {
			text = regexp.MustCompile(pair[0]).ReplaceAllString(text, pair[1])
		}
		write(t, filepath.Join(dir, name), text)
	}

	testtool.Run(t, cellproof, "keys", "init", "--plmn", "208-93", "--dir", filepath.Join(dir, "tls"), "--pkg", on(metricsPort))
	bundle := read(t, filepath.Join(dir, "tls/pkg-tls.pem"))
	write(t, filepath.Join(dir, "cert.pem"), regexp.MustCompile(`(?s)-----BEGIN CERT.*END CERTIFICATE-----`).FindString(bundle))
	edit("amfcfg.yaml", `ngapPort: \d+`, "ngapPort: 38499", `port: \d+\}`, fmt.Sprintf(
		"port: %d}\n  metrics: {enable: true, scheme: https, bindingIPv4: %v, port: %d, tls: {pem: cert.pem, key: tls/pkg-tls.pem}}",
		sbiPort, first.SCTP.Addr(), metricsPort))
	edit("amf-cellproof.yaml", `statusSocket: .*`, "statusSocket: second.status")
	edit("core.yaml", `\bsocket: .*`, "socket: second.n2", `statusSocket: .*`, "statusSocket: second.status")

	check(t, os.Symlink(cellproof, filepath.Join(dir, "amf")))
	amf := exec.Command(filepath.Join(dir, "amf"), "-c", "amfcfg.yaml", "--n2-socket", "second.n2")
	amf.Dir, amf.Env = dir, []string{"CELLPROOF_CONFIG=amf-cellproof.yaml"}
	start(t, amf)
	await(t, "the AMF's SBI", func() bool {
		conn, err := net.Dial("tcp", on(sbiPort))
		return err == nil && conn.Close() == nil
	})

	scenario := write(t, filepath.Join(dir, "stay.yaml"), `
version: 1
gnbs: [{name: a, x: 0}, {name: b, x: 500}]
steps: [{do: attach, at: a}, {do: handover, via: n2, to: b}, {do: wait, for: 1m}]
`)
	radio := exec.Command(cellproof, "lab", "run", scenario, "--core", lab.CoreFile)
	check(t, radio.Start())
	t.Cleanup(func() { _, _ = radio.Process.Kill(), radio.Wait() })

	trust := &tls.Config{RootCAs: x509.NewCertPool()}
	trust.RootCAs.AppendCertsFromPEM([]byte(read(t, filepath.Join(dir, "tls/ca.pem"))))
	client := http.Client{Transport: &http.Transport{TLSClientConfig: trust, DisableKeepAlives: true}}
	var metrics []byte
	await(t, "a handover to show in the metrics", func() bool {
		response, err := client.Get("https://" + on(metricsPort) + "/metrics")
		check(t, err)
		metrics, err = io.ReadAll(response.Body)
		check(t, errors.Join(err, response.Body.Close()))
		return bytes.Contains(metrics, []byte("HandoverNotify"))
	})
	return string(metrics)
}
