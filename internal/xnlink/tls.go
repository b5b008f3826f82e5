package xnlink

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
)

// protocol is the ALPN name, and so the version, of the link.
const protocol = "cellproof-xn/1"

var errStranger = errors.New("its key is not that of an enrolled neighbour")

// tlsConfig serves both ends. A certificate only carries the key: trust comes
// from the enrolment list, against which each caller checks the connection.
func tlsConfig(key ed25519.PrivateKey) (*tls.Config, error) {
	blank := &x509.Certificate{}
	der, err := x509.CreateCertificate(rand.Reader, blank, blank, key.Public(), key)
	if err != nil {
		return nil, err
	}
	return &tls.Config{
		MinVersion:             tls.VersionTLS13,
		NextProtos:             []string{protocol},
		Certificates:           []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key}},
		ClientAuth:             tls.RequireAnyClientCert,
		InsecureSkipVerify:     true,
		SessionTicketsDisabled: true,
	}, nil
}

// check reports whether the other end of a connection is p, as enrolled now.
func (l *Link) check(state tls.ConnectionState, p *peer) error {
	enrolled, err := l.config.Enrolled(p.ID)
	switch {
	case err != nil:
		return fmt.Errorf("gNB %v: %w", p.ID, err)
	case state.NegotiatedProtocol != protocol:
		return errors.New("it does not speak " + protocol)
	case len(state.PeerCertificates) == 0 || !enrolled.Equal(state.PeerCertificates[0].PublicKey):
		return errStranger
	}
	return nil
}

// identify finds the neighbour that has called.
func (l *Link) identify(state tls.ConnectionState) (*peer, error) {
	for _, p := range l.peers {
		if l.check(state, p) == nil {
			return p, nil
		}
	}
	return nil, errStranger
}

func (l *Link) verifying(verify func(tls.ConnectionState) error) *tls.Config {
	config := l.tls.Clone()
	config.VerifyConnection = verify
	return config
}
