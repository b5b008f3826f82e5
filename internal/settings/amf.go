package settings

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/free5gc/amf/cellproof/internal/pkgapi"
	"github.com/free5gc/amf/cellproof/internal/yamlfile"
	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

// AMFVersion is the version of the AMF's second file that this release writes.
const AMFVersion = 1

// AMF is the AMF's second file, beside free5GC's own.
type AMF struct {
	Version  int `yaml:"version"`
	Defences `yaml:",inline"`
	Keys     Keys     `yaml:"keys"`
	InterAMF InterAMF `yaml:"interAmf"`
	// StatusSocket is the Unix socket that `cellproof status` reads, if any.
	StatusSocket string `yaml:"statusSocket"`
}

// Keys says where the AMF gets its key, and which gNBs and AMFs it believes.
// Credential and Enrolment serve without signed SIB1 too.
type Keys struct {
	// PKG lists the API roots of the PKG's replicas.
	PKG          []string      `yaml:"pkg"`
	Credential   string        `yaml:"credential"`
	Enrolment    string        `yaml:"enrolment"`
	CellLifetime time.Duration `yaml:"cellLifetime"`
	// MaxRate, in keys a second, bounds the CPU that gNBs can make the AMF spend on them.
	MaxRate int `yaml:"maxRate"`
	TLS     TLS `yaml:"tls"`
	// AdmitUnprovedGNBs gives tokens and nonces to an enrolled gNB that has not
	// yet proved its credential. It is for an upgrade.
	AdmitUnprovedGNBs bool `yaml:"admitUnprovedGnbs,omitempty"`
}

// InterAMF sets up handover to and from other hooked AMFs.
type InterAMF struct {
	Enable bool `yaml:"enable"`
	// Port is on the SBI's address. With 0 it is any free one; the other AMFs
	// learn it from the NRF.
	Port uint16 `yaml:"port"`
	// AdmitUnprovedAMFs, where the NRF has no OAuth, exchanges UE contexts with
	// an AMF that proves no credential. It is for an upgrade.
	AdmitUnprovedAMFs bool `yaml:"admitUnprovedAmfs,omitempty"`
}

// MinKeyLifetime leaves room for a refresh, as expiry is in whole seconds.
const MinKeyLifetime = 3 * time.Second

// DefaultAMF returns the values of keys that the file leaves out.
func DefaultAMF() AMF {
	return AMF{
		Version: AMFVersion, Defences: Default(), InterAMF: InterAMF{Enable: true},
		Keys: Keys{CellLifetime: 10 * time.Minute, MaxRate: 50000},
	}
}

// LoadAMF reads and checks the file, whose paths are relative to it.
func LoadAMF(path string) (AMF, error) {
	s := DefaultAMF()
	if err := yamlfile.Load(path, &s); err != nil {
		return s, err
	}
	for i, root := range s.Keys.PKG {
		if _, _, err := net.SplitHostPort(root); err == nil && !strings.Contains(root, "/") {
			s.Keys.PKG[i] = "https://" + root // as `keys init --pkg` takes it
		}
	}
	if err := s.validate(); err != nil {
		return s, fmt.Errorf("%s: %w", path, err)
	}
	for _, p := range []*string{&s.Keys.Credential, &s.Keys.Enrolment, &s.StatusSocket} {
		*p = yamlfile.Resolve(path, *p)
	}
	s.Keys.TLS.Resolve(path)
	return s, nil
}

func (s *AMF) validate() error {
	switch k := &s.Keys; {
	case s.Version != AMFVersion:
		return fmt.Errorf("version is %d, and this release reads version %d", s.Version, AMFVersion)
	case k.CellLifetime < MinKeyLifetime || k.CellLifetime > hibs.MaxCellLifetime:
		return fmt.Errorf("keys.cellLifetime is %v, not from %v to %v", k.CellLifetime, MinKeyLifetime, hibs.MaxCellLifetime)
	case k.MaxRate < 1:
		return errors.New("keys.maxRate must be at least 1")
	case s.SIB1.Policy != policy.Off && (len(k.PKG) == 0 || k.Credential == "" || k.Enrolment == ""):
		return errors.New("signed SIB1 needs keys.pkg, keys.credential and keys.enrolment: " +
			"make them with `cellproof keys init`, or set sib1.policy to off")
	}
	if s.SIB1.Policy != policy.Off {
		for i, root := range s.Keys.PKG {
			if err := checkPKG(root, s.Keys.TLS); err != nil {
				return fmt.Errorf("keys.pkg: entry %d %w", i+1, err)
			}
		}
	}
	return s.Validate()
}

// checkPKG does not quote the URL, which may hold a password.
func checkPKG(root string, tls TLS) error {
	malformed := errors.New("is not of the form https://HOST:PORT; several go in a list, as [a, b]")
	u, err := url.Parse(root)
	if err != nil || u.Hostname() == "" || strings.Contains(root, ",") || u.User != nil || u.RawQuery+u.Fragment != "" {
		return malformed
	}
	switch port, err := strconv.ParseUint(cmp.Or(u.Port(), "443"), 10, 16); {
	case err != nil || port == 0 || u.Scheme != "https" && u.Scheme != "http":
		return malformed
	case u.Scheme == "http" && !pkgapi.IsLoopback(u.Hostname()):
		return errors.New("must use https, because it is not on loopback")
	case u.Scheme == "https" && tls == (TLS{}):
		return errors.New("needs tls with ca, cert and key")
	}
	return nil
}
