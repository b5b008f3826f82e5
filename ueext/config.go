package ueext

import (
	"errors"
	"io"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/policy"
)

// Config sets up a [UE].
type Config struct {
	// Policy.SIB1 is also the choice of what to do when no cell verifies:
	// Require stays off, Prefer attaches and keeps searching.
	Policy policy.Policy
	Trust  hibs.Trust
	// ClockTolerance is how far a cell's clock may differ from the UE's.
	ClockTolerance time.Duration
	// Timeout is how long the UE waits for a token.
	Timeout time.Duration
	// BarTime is how long it shuns a transmitter that failed.
	BarTime time.Duration
	// BoundAKA must agree with the subscription at the home network.
	BoundAKA bool
	// MakeBeforeBreak is for a host that can hold two links: user packets
	// stay on the source until the target has proved itself.
	MakeBeforeBreak bool
	// HeldPackets is how many user packets may wait for a key; by default 64.
	HeldPackets int
	// Random is the source of every secret; normally crypto/rand.Reader.
	Random io.Reader
}

func (c *Config) validate() error {
	switch {
	case c.Timeout <= 0 || c.BarTime <= 0 || c.Random == nil:
		return errors.New("a UE needs a timeout, a bar time and a source of randomness")
	case c.Policy.SIB1 != policy.Off && len(c.Trust.Roots) == 0:
		return errors.New("verifying SIB1 needs a trust store with a root")
	}
	return nil
}
