package settings

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"

	"github.com/free5gc/amf/cellproof/internal/secretfile"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
)

// TLS names the PEM files of one end of a mutually authenticated connection
// (TS 33.501 §13.1).
type TLS struct {
	// CA signed the other end's certificate.
	CA   string `yaml:"ca"`
	Cert string `yaml:"cert"`
	Key  string `yaml:"key"`
}

// Resolve makes the paths relative to the file that names them.
func (t *TLS) Resolve(file string) {
	for _, path := range []*string{&t.CA, &t.Cert, &t.Key} {
		*path = yamlfile.Resolve(file, *path)
	}
}

// Config reads the files. The result serves a client, or a server that demands
// a client certificate. It is nil if no file is named.
func (t TLS) Config() (*tls.Config, error) {
	if t == (TLS{}) {
		return nil, nil
	}
	if t.CA == "" || t.Cert == "" || t.Key == "" {
		return nil, errors.New("tls needs all of ca, cert and key")
	}
	pem, err := os.ReadFile(t.CA)
	if err != nil {
		return nil, fmt.Errorf("tls.ca: %w", err)
	}
	authorities := x509.NewCertPool()
	if !authorities.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("tls.ca: %s holds no PEM certificate", t.CA)
	}
	pair, err := secretfile.KeyPair(t.Cert, t.Key)
	if err != nil {
		return nil, fmt.Errorf("tls.cert %s with tls.key %s: %w", t.Cert, t.Key, err)
	}
	return &tls.Config{
		MinVersion:   tls.VersionTLS13,
		Certificates: []tls.Certificate{pair},
		RootCAs:      authorities,
		ClientCAs:    authorities,
		ClientAuth:   tls.RequireAndVerifyClientCert,
	}, nil
}
