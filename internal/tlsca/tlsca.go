// Package tlsca is a certificate authority just large enough for the link between
// AMFs and the PKG, for operators who have none of their own.
package tlsca

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"time"
)

const (
	lifetime = 10 * 365 * 24 * time.Hour
	// backdate lets a host whose clock is behind accept a new certificate.
	backdate = 24 * time.Hour
)

// Authority signs certificates that last as long as it does.
type Authority struct {
	certificate *x509.Certificate
	key         crypto.PrivateKey
}

// New makes an authority, and returns it also as PEM that holds its secret key.
func New(name string, now time.Time) (*Authority, []byte, error) {
	bundle, err := issue(nil, &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: now.Add(-backdate), NotAfter: now.Add(lifetime),
		KeyUsage:              x509.KeyUsageCertSign,
		BasicConstraintsValid: true, IsCA: true, MaxPathLenZero: true,
	})
	if err != nil {
		return nil, nil, err
	}
	a, err := Parse(bundle)
	return a, bundle, err
}

// Parse reads the PEM that [New] returned.
func Parse(bundle []byte) (*Authority, error) {
	pair, err := tls.X509KeyPair(bundle, bundle)
	if err != nil {
		return nil, err
	}
	if !pair.Leaf.IsCA {
		return nil, fmt.Errorf("the certificate of %q is not an authority's", pair.Leaf.Subject.CommonName)
	}
	return &Authority{pair.Leaf, pair.PrivateKey}, nil
}

// Certificate returns the PEM that both ends trust.
func (a *Authority) Certificate() []byte { return block("CERTIFICATE", a.certificate.Raw) }

// Server returns a certificate for hosts and its key, in one PEM.
func (a *Authority) Server(name string, hosts []string) ([]byte, error) {
	template := a.leaf(name, x509.ExtKeyUsageServerAuth)
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	return issue(a, template)
}

// Client returns a certificate and its key, in one PEM. It cannot serve, so an AMF
// cannot pose as the PKG.
func (a *Authority) Client(name string) ([]byte, error) {
	return issue(a, a.leaf(name, x509.ExtKeyUsageClientAuth))
}

func (a *Authority) leaf(name string, usage x509.ExtKeyUsage) *x509.Certificate {
	return &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: a.certificate.NotBefore, NotAfter: a.certificate.NotAfter,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{usage},
	}
}

// issue self-signs if signer is nil.
func issue(signer *Authority, template *x509.Certificate) ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	if signer == nil {
		signer = &Authority{template, key}
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, signer.certificate, key.Public(), signer.key)
	if err != nil {
		return nil, err
	}
	secret, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return append(block("CERTIFICATE", certificate), block("PRIVATE KEY", secret)...), nil
}

func block(kind string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
}
