package main

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"time"

	"github.com/free5gc/amf/cellproof/homeext"
	"github.com/free5gc/amf/cellproof/internal/secretfile"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
)

const udmProxyFileVersion = 1

// udmProxyFile is the file of which config/udm-proxy.yaml is a sample.
type udmProxyFile struct {
	Version int          `yaml:"version"`
	Listen  string       `yaml:"listen"`
	TLS     *udmProxyTLS `yaml:"tls"`
	UDM     udmProxyPeer `yaml:"udm"`
	UDR     udmProxyPeer `yaml:"udr"`
	OAuth   *struct {
		NRF           udmProxyPeer `yaml:"nrf"`
		UDMInstanceID string       `yaml:"udmInstanceId"`
	} `yaml:"oauth"`
	Bound []string `yaml:"bound"`

	path string
}

// udmProxyTLS is one end of a TLS connection. Unlike the PKG's, it need not be
// mutual: free5GC's functions present no client certificate.
type udmProxyTLS struct {
	CA   string `yaml:"ca"` // signed the other end's certificate
	Cert string `yaml:"cert"`
	Key  string `yaml:"key"`
}

type udmProxyPeer struct {
	URL        string      `yaml:"url"`
	TLS        udmProxyTLS `yaml:"tls"`
	ServerName string      `yaml:"serverName"`
}

func loadUDMProxyFile(path string) (*udmProxyFile, error) {
	f := &udmProxyFile{path: path}
	if err := yamlfile.Load(path, f); err != nil {
		return nil, err
	}
	switch {
	case f.Version != udmProxyFileVersion:
		return nil, fmt.Errorf("%s: this program reads \"version: %d\", not %d", path, udmProxyFileVersion, f.Version)
	case f.Listen == "":
		return nil, fmt.Errorf("%s: listen is missing: give the address at which the AUSF looks for the UDM", path)
	case f.Bound == nil: // a file cut short must not unbind everyone
		return nil, fmt.Errorf("%s: bound is missing: list the SUPIs, or write \"bound: []\" for none", path)
	}
	return f, nil
}

func (f *udmProxyFile) proxy(log *slog.Logger) (*homeext.UDMProxy, error) {
	transports := udmProxyTransports{}
	config := homeext.UDMProxyConfig{UDM: f.UDM.URL, UDR: f.UDR.URL, Bound: f.Bound, Transport: transports, Log: log}
	peers := map[string]udmProxyPeer{"udm": f.UDM, "udr": f.UDR}
	if f.OAuth != nil {
		config.OAuth = &homeext.UDMProxyOAuth{NRF: f.OAuth.NRF.URL, InstanceID: f.OAuth.UDMInstanceID}
		peers["oauth.nrf"] = f.OAuth.NRF
	}
	proxy, err := homeext.NewUDMProxy(config)
	if err != nil {
		return nil, err
	}
	for key, peer := range peers {
		if err := transports.add(f, peer); err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
	}
	return proxy, nil
}

func (f *udmProxyFile) serverTLS() (*tls.Config, error) {
	if f.TLS == nil {
		return nil, nil
	}
	if f.TLS.Cert == "" {
		return nil, errors.New("cert and key are missing")
	}
	config, err := f.readTLS(*f.TLS)
	if err == nil && f.TLS.CA != "" {
		config.ClientCAs, config.ClientAuth = config.RootCAs, tls.RequireAndVerifyClientCert
	}
	return config, err
}

func (f *udmProxyFile) readTLS(t udmProxyTLS) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if t.CA != "" {
		pem, err := os.ReadFile(yamlfile.Resolve(f.path, t.CA))
		if err != nil {
			return nil, err
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no PEM certificate", t.CA)
		}
	}
	if (t.Cert == "") != (t.Key == "") {
		return nil, errors.New("cert and key go together")
	}
	if t.Cert != "" {
		pair, err := secretfile.KeyPair(yamlfile.Resolve(f.path, t.Cert), yamlfile.Resolve(f.path, t.Key))
		if err != nil {
			return nil, fmt.Errorf("cert %s with key %s: %w", t.Cert, t.Key, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// udmProxyTransports gives each peer, by host and port, its own TLS settings.
type udmProxyTransports map[string]udmProxyTransport

type udmProxyTransport struct {
	*http.Transport
	peer udmProxyPeer
}

func (t udmProxyTransports) add(f *udmProxyFile, peer udmProxyPeer) error {
	u, err := url.Parse(peer.URL)
	if err != nil {
		return err
	}
	if u.Host == f.Listen {
		return errors.New("url is the proxy's own address")
	}
	if u.Scheme != "https" && (peer.TLS != udmProxyTLS{} || peer.ServerName != "") {
		return errors.New("tls and serverName need an https url")
	}
	if other, ok := t[u.Host]; ok && (other.peer.TLS != peer.TLS || other.peer.ServerName != peer.ServerName) {
		return fmt.Errorf("%s is given twice, with different TLS settings", u.Host)
	}
	config, err := f.readTLS(peer.TLS)
	if err != nil {
		return fmt.Errorf("tls: %w", err)
	}
	config.ServerName = peer.ServerName
	t[u.Host] = udmProxyTransport{peer: peer, Transport: &http.Transport{
		Protocols:           udmProxyProtocols(),
		TLSClientConfig:     config,
		TLSHandshakeTimeout: udmProxyTimeout,
		HTTP2:               &http.HTTP2Config{SendPingTimeout: 15 * time.Second}, // finds a dead connection
	}}
	return nil
}

func (t udmProxyTransports) RoundTrip(r *http.Request) (*http.Response, error) {
	transport, ok := t[r.URL.Host]
	if !ok {
		return nil, fmt.Errorf("%s is not a configured peer", r.URL.Host)
	}
	return transport.RoundTrip(r)
}
