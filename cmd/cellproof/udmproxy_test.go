package main

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func writeUDMProxyFile(t *testing.T, dir, name string, content []byte) string {
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestUDMProxySampleIsValid(t *testing.T) {
	file, err := loadUDMProxyFile("../../config/udm-proxy.yaml")
	if err == nil {
		_, err = file.proxy(nil)
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestUDMProxyFileFaultsAreNamed(t *testing.T) {
	const good = "version: 1\nlisten: 127.0.0.1:0\nudm: {url: 'http://127.0.0.1:1'}\nudr: {url: 'http://127.0.0.1:2'}\nbound: []\n"
	for want, edit := range map[string][2]string{
		"not 2":                  {"version: 1", "version: 2"},
		"listen is missing":      {"listen: 127.0.0.1:0\n", ""},
		"bound is missing":       {"bound: []", ""},
		"5 to 15 digits":         {"[]", "[208930000000001]"},
		"UDR's address":          {"http://127.0.0.1:2", "127.0.0.1:2"},
		"own address":            {"127.0.0.1:0", "127.0.0.1:1"},
		"need an https url":      {":2'", ":2', serverName: UDR"},
		"not a UUID":             {"bound:", "oauth: {nrf: {url: 'http://127.0.0.1:3'}, udmInstanceId: udm}\nbound:"},
		"cert and key go":        {"bound:", "tls: {cert: a.pem}\nbound:"},
		"udr: tls: open":         {"http://127.0.0.1:2'", "https://127.0.0.1:2', tls: {ca: none.pem}"},
		"different TLS settings": {"http://127.0.0.1:2'", "https://127.0.0.1:1', serverName: UDR"},
	} {
		path := writeUDMProxyFile(t, t.TempDir(), "proxy.yaml", []byte(strings.Replace(good, edit[0], edit[1], 1)))
		if _, err := startUDMProxy(path, slog.New(slog.DiscardHandler)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestUDMProxyServesOverTLSAndReloads(t *testing.T) {
	const supi = "imsi-208930000000001"
	udm := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `{"authType":"EAP_AKA_PRIME"}`) // which passes only while the subscriber is not bound
	}))
	udm.EnableHTTP2, udm.Config.ErrorLog = true, slog.NewLogLogger(slog.DiscardHandler, slog.LevelInfo)
	udm.StartTLS()
	defer udm.Close()
	dir := t.TempDir()
	key, err := x509.MarshalPKCS8PrivateKey(udm.TLS.Certificates[0].PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	writeUDMProxyFile(t, dir, "key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))
	writeUDMProxyFile(t, dir, "cert.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: udm.Certificate().Raw}))
	write := func(serverTLS, peerTLS, bound string) string {
		return writeUDMProxyFile(t, dir, "proxy.yaml", fmt.Appendf(nil, "version: 1\nlisten: 127.0.0.1:0\n"+
			"tls: {cert: cert.pem, key: key.pem%s}\nudm: {url: '%s'%s}\nudr: {url: 'http://127.0.0.1:2'}\nbound: %s\n",
			serverTLS, udm.URL, peerTLS, bound))
	}
	start := func(path string) *udmProxyService {
		service, err := startUDMProxy(path, slog.New(slog.DiscardHandler))
		if err != nil {
			t.Fatal(err)
		}
		ctx, stop := context.WithCancel(context.Background())
		done := make(chan error)
		go func() { done <- service.run(ctx, nil) }()
		t.Cleanup(func() {
			stop()
			if err := <-done; err != nil {
				t.Error(err)
			}
		})
		return service
	}
	expect := func(service *udmProxyService, when string, want int) {
		t.Helper()
		status := 0
		response, err := udm.Client().Post("https://"+service.listener.Addr().String()+
			"/nudm-ueau/v1/"+supi+"/security-information/generate-auth-data",
			"application/json", strings.NewReader(`{"servingNetworkName":"5G:mnc093.mcc208.3gppnetwork.org"}`))
		if err == nil {
			status = response.StatusCode
			_ = response.Body.Close()
		}
		if status != want {
			t.Errorf("%s: status %d (%v), want %d", when, status, err, want)
		}
	}
	const trusted = ", tls: {ca: cert.pem}"
	expect(start(write("", "", "[]")), "the UDM's authority is unknown", http.StatusBadGateway)
	expect(start(write(", ca: cert.pem", trusted, "[]")), "the caller has no certificate", 0)

	service := start(write("", trusted, "[]"))
	expect(service, "not bound", http.StatusOK)
	write("", trusted, "["+supi+"]")
	if err := service.reload(); err != nil {
		t.Fatal(err)
	}
	expect(service, "bound", http.StatusBadGateway)
	write("", trusted, "")
	if service.reload() == nil {
		t.Error("a file cut short was taken")
	}
	expect(service, "after a broken file", http.StatusBadGateway)
}
