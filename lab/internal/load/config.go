// Package load drives a real AMF over N2 with registrations, handovers and key
// refreshes, and measures what they cost it.
//
// Handovers are offered on a fixed schedule, whatever the answers do, and their
// latency counts from the scheduled time. A slow AMF thus cannot hide behind a
// generator that waits for it.
package load

import (
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	maxUEs         = 100_000
	maxGNBs        = 8_000
	maxCells       = 1_000_000
	maxCellsPerGNB = 1 << (ident.NCIBits - deploy.GNBBits)
	maxRate        = 100_000
	maxDuration    = 24 * time.Hour
)

// Defences says which AMF is measured.
type Defences string

const (
	// On is the hooked AMF with every defence required.
	On Defences = "on"
	// Off is the hooked AMF with none.
	Off Defences = "off"
	// Stock is free5GC's own way from the socket to its handlers.
	Stock Defences = "stock"
)

// Via says which handovers are offered.
type Via string

// The kinds of handover. Both has each UE take the two in turn.
const (
	N2   Via = "n2"
	Xn   Via = "xn"
	Both Via = "both"
)

// Name is for a sentence.
func (v Via) Name() string { return map[Via]string{N2: "N2", Xn: "Xn", Both: "N2 or Xn"}[v] }

// kind returns the kind of a UE's handover, by the number of its turn.
func (v Via) kind(turn int) prim.Kind {
	if v == Xn || v == Both && turn%2 == 1 {
		return prim.StartXnHandover
	}
	return prim.StartN2Handover
}

// Config describes the network under load.
type Config struct {
	Defences Defences
	// Cells is the total, shared out among the gNBs.
	UEs, GNBs, Cells int
	KeyLifetime      time.Duration
	// Set changes the lab's settings, as KEY=VALUE.
	Set []string
	// Dir keeps the AMF's files and log, which are otherwise temporary.
	Dir string
	// Core describes a running core to use in place of the lab's, and PID is
	// its AMF's process, if that is on this machine.
	Core string
	PID  int
	// Part is this generator's share of that core's network, by default all of it.
	Part Part
	// Progress gets a line now and then. It may be nil.
	Progress io.Writer
}

// Offer is a stretch of load.
type Offer struct {
	Via Via
	// Rate is in handovers a second. At zero, only keys are refreshed.
	Rate     float64
	Duration time.Duration
	// Start, if set, keeps several generators in step.
	Start time.Time
}

func (c *Config) validate() error {
	switch {
	case c.Defences != On && c.Defences != Off && c.Defences != Stock:
		return fmt.Errorf("--defences is %q, not on, off or stock", c.Defences)
	case c.UEs < 1 || c.UEs > maxUEs:
		return fmt.Errorf("--ues is %d, not from 1 to %d", c.UEs, maxUEs)
	case c.GNBs < 2 || c.GNBs > maxGNBs:
		return fmt.Errorf("--gnbs is %d, not from 2, which a handover needs, to %d", c.GNBs, maxGNBs)
	case c.Cells < c.GNBs || c.Cells > min(maxCells, c.GNBs*maxCellsPerGNB):
		return fmt.Errorf("--cells is %d, and %d gNBs have from %[2]d to %d in all", c.Cells, c.GNBs, min(maxCells, c.GNBs*maxCellsPerGNB))
	case c.PID < 0 || c.PID != 0 && c.Core == "":
		return errors.New("--amf-pid is the process ID of the AMF that --core describes")
	case c.Dir != "" && c.Core != "":
		return errors.New("--dir keeps the files of the lab's own core, so it cannot go with --core")
	case c.Part != Part{} && c.Core == "":
		return errors.New("--part shares one running core among several generators, so it needs --core\nhint: `cellproof lab up` starts one")
	case c.Part.Of > min(c.GNBs/2, c.UEs):
		return fmt.Errorf("each of %d parts needs 2 gNBs and a UE, and there are %d and %d in all", c.Part.Of, c.GNBs, c.UEs)
	}
	_, err := c.settings()
	return err
}

// cellsBefore and uesBefore count those of the gNBs below this one.
func (c *Config) cellsBefore(gnb int) int { return gnb * c.Cells / c.GNBs }
func (c *Config) uesBefore(gnb int) int   { return gnb * c.UEs / c.GNBs }

func (c *Config) say(format string, args ...any) {
	if c.Progress != nil {
		_, _ = fmt.Fprintf(c.Progress, format+"\n", args...)
	}
}

// within gives one of several networks a directory of its own.
func (c Config) within(name string) Config {
	if c.Dir != "" {
		c.Dir = filepath.Join(c.Dir, name)
	}
	return c
}

func (c *Config) settings() (deploy.Settings, error) {
	s := deploy.DefaultSettings()
	// At free5GC's default, info, the log would hide what the defences cost.
	s.AMF.LogLevel, s.Keys.CellLifetime = "warn", c.KeyLifetime
	// free5GC has OAuth on by default. A running core has its own setting.
	s.Core.OAuth = c.Core == ""
	// There is no rogue here: a cell that a UE bars is a real one that was late.
	s.Baron.BarTime = time.Second
	if err := s.Apply(c.Defences == On, nil); err != nil {
		return s, fmt.Errorf("--key-lifetime is %v: %w", c.KeyLifetime, err)
	}
	err := s.Apply(true, c.Set)
	if err == nil && c.Defences == Stock && s.Policy().Offer() != 0 {
		err = errors.New("--set turns on a defence, and a stock AMF has none")
	}
	return s, err
}

func (o Offer) validate() error {
	switch {
	case o.Via != N2 && o.Via != Xn && o.Via != Both:
		return fmt.Errorf("--via is %q, not n2, xn or both", o.Via)
	case math.IsNaN(o.Rate) || o.Rate < 0 || o.Rate > maxRate:
		return fmt.Errorf("--rate is %v, not from 0 to %d", o.Rate, maxRate)
	case o.Duration <= 0 || o.Duration > maxDuration:
		return fmt.Errorf("--duration is %v, not above zero and up to %v", o.Duration, maxDuration)
	}
	return nil
}
