package gnbext

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/free5gc/amf/cellproof/protocol/hibs"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/policy"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// Config sets up a [GNB].
type Config struct {
	ID     ident.GNB
	Cells  []CellConfig
	Policy policy.Policy
	// Credential is the enrolment key. Without it, SIB1 cannot be signed.
	Credential ed25519.PrivateKey
	// Timeout is the UEs' token timer, of which the guard timers are multiples.
	Timeout time.Duration
	// HeldPackets bounds each queue in which one UE's user packets wait during a
	// handover. Zero means 64.
	HeldPackets int
	// Inactivity is how long a UE may go without a user packet or a NAS message
	// before it is sent to idle. Zero means for ever.
	Inactivity time.Duration
	// RenewFirstKeysEarly renews a cell's first key at any time before it is
	// due, so that gNBs that start together load their AMF evenly from the start.
	RenewFirstKeysEarly bool
	// Random is the source of every secret; normally crypto/rand.Reader.
	Random io.Reader
}

// CellConfig is one of the gNB's cells.
type CellConfig struct {
	prim.Cell
	// Validity is Δt, for which the cell's signatures hold.
	Validity time.Duration
}

func (c *Config) validate() error {
	if err := c.ID.Validate(); err != nil {
		return err
	}
	switch {
	case len(c.Cells) == 0:
		return errors.New("a gNB needs a cell")
	case c.Timeout <= 0 || c.Random == nil:
		return errors.New("a gNB needs a timeout and a source of randomness")
	case c.HeldPackets < 0 || c.Inactivity < 0:
		return errors.New("a gNB's queue length and inactivity timer cannot be negative")
	case c.Policy.SIB1 != policy.Off && len(c.Credential) != ed25519.PrivateKeySize:
		return errors.New("signing SIB1 needs the gNB's enrolment credential")
	}
	for _, cell := range c.Cells {
		if !c.ID.Owns(cell.Cell.Cell) {
			return fmt.Errorf("cell %v is not under gNB %v", cell.Cell.Cell, c.ID)
		}
		if cell.Validity < 0 || cell.Validity > hibs.MaxValidity {
			return fmt.Errorf("cell %v: a signature holds for at most %v", cell.Cell.Cell, hibs.MaxValidity)
		}
	}
	return nil
}
