// Package status is what a running AMF says of itself on its status socket:
// one JSON object to whoever connects.
package status

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/policy"
)

const (
	timeout = 10 * time.Second
	maxSize = 64 << 20
)

// Report is the AMF's state at one moment.
type Report struct {
	// Defences are those that the AMF runs with a UE that offers them all.
	Defences string `json:"defences"`
	// Policy is the level of each defence. An AMF without it dies of SIGHUP.
	Policy string `json:"policy,omitempty"`
	// Unready says why the AMF takes no gNBs' traffic yet, or any more.
	Unready string `json:"unready,omitempty"`
	// Reloads counts SIGHUPs, and ReloadError is why the last one changed nothing.
	Reloads     uint64 `json:"reloads"`
	ReloadError string `json:"reloadError,omitempty"`
	// KeyExpiry is when the AMF's own key ends, if it has one.
	KeyExpiry time.Time `json:"keyExpiry,omitzero"`
	// Events counts security events by name since the start.
	Events map[string]uint64 `json:"events"`

	UEs int `json:"ues"`
	// Connections counts UE-associated NG connections, a handover's target too.
	Connections int `json:"connections"`
	// Handovers counts N2 handovers in progress.
	Handovers int `json:"handovers"`

	GNBs     []GNB     `json:"gnbs"`
	Suspects []Suspect `json:"suspects"`

	// HookSeconds is the time spent in the hooks' own work on handovers.
	HookSeconds float64 `json:"hookSeconds"`
}

// Ready returns why the AMF is not ready, or nil. It looks at the key itself, as
// older AMFs do not report Unready.
func (r *Report) Ready(now time.Time) error {
	switch {
	case r.Unready != "":
		return errors.New(r.Unready)
	case strings.Contains(r.Defences, policy.SignedSIB1.String()):
		return KeyHeld(r.KeyExpiry, now)
	}
	return nil
}

// KeyHeld returns why an AMF whose key ends at expiry cannot issue cell keys, or nil.
func KeyHeld(expiry, now time.Time) error {
	switch {
	case expiry.IsZero():
		return errors.New("the AMF signs SIB1, and no PKG has given it a key")
	case !expiry.After(now):
		return fmt.Errorf("the AMF signs SIB1, and its key ended at %s", expiry.UTC().Format(time.RFC3339))
	}
	return nil
}

// GNB is one N2 association.
type GNB struct {
	ID       string `json:"id"`
	Name     string `json:"name"`
	Defences string `json:"defences"`
	Keys     uint64 `json:"keysIssued"`
	// KeyExpiry is when the last key issued to it ends.
	KeyExpiry time.Time `json:"keyExpiry,omitzero"`
}

// Suspect is a cell that some transmitter claimed and could not prove.
type Suspect struct {
	Cell string `json:"cell"`
	// Near is the real cell from which the last report came.
	Near    string    `json:"near"`
	Reports uint64    `json:"reports"`
	Last    time.Time `json:"last"`
}

// Serve answers each connection with report's result, until listener closes.
func Serve(listener net.Listener, report func() Report) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		// A reader that leaves early has nobody to be told of it.
		_ = conn.SetDeadline(time.Now().Add(timeout))
		_ = json.NewEncoder(conn).Encode(report())
		_ = conn.Close()
	}
}

// Read asks the AMF behind the socket at path.
func Read(path string) (Report, error) {
	var report Report
	conn, err := net.DialTimeout("unix", path, timeout)
	if err != nil {
		return report, err
	}
	defer func() { _ = conn.Close() }()
	if err := conn.SetDeadline(time.Now().Add(timeout)); err != nil {
		return report, err
	}
	if err := json.NewDecoder(io.LimitReader(conn, maxSize)).Decode(&report); err != nil {
		return report, fmt.Errorf("reading %s: %w", path, err)
	}
	return report, nil
}
