// Package trace records what happens in a run of the lab, for its report: each
// step's messages and whose they are, and each UE's cells, keys and traffic.
//
// A trace is bounded, however long the run. It holds keys, as a capture does.
package trace

import (
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/protocol/ident"
)

// The notices that the trace adds to the state machines'.
const (
	AttackSucceeded = "attack-succeeded"
	AttackFailed    = "attack-failed"
	// NewKey and OldKey have the check value of the UE's K_gNB as their text.
	NewKey = "new-key"
	OldKey = "old-key"
)

// Trace is one run. Its times count from the run's start.
type Trace struct {
	Cells []Cell
	UEs   []*Timeline
	// Steps are those that were kept, in order. The last always is.
	Steps    []*Step
	Failures []Failure
}

// Cell is a real gNB's.
type Cell struct {
	Name     string
	ID       ident.Cell
	PCI      uint16
	Position sim.Position
}

// Failure is an expectation that did not hold. Subject is the UE or the gNB that
// it is about, if any.
type Failure struct {
	Step          int
	Subject, Text string
}

// Heading says what a step is.
type Heading struct {
	Title string
	// Line is in the scenario's file. Depth counts the steps that run round it.
	Line, Depth int
	// Attack says what the attacker does, if the step has one.
	Attack string
}

// Step lasts until the next one that is not inside it, so that no message falls between two.
type Step struct {
	Heading
	// Number counts from 1, with repetitions. The network's start is 0.
	Number   int
	From, To time.Duration
	Events   Ends[Event]
	// Beaten has each attacked UE, and whether the attack succeeded.
	Beaten map[string]bool
	// Trails has, for each UE, where it stood.
	Trails [][]sim.Position
	// Strangers are the transmitters that are not the network's, and Off has
	// the gNBs that are down at the step's end.
	Strangers []Stranger
	Off       []string

	pinned bool
}

// Stranger is a rogue or another network's cell, which stands beside a real one.
type Stranger struct{ Name, Beside string }

// Event is a message, or a node's notice.
type Event struct {
	At time.Duration
	// Subject is the UE that it is about, or else the gNB.
	Subject string
	Message *sim.Message
	// Node said Notice, with Text. A verdict on SIB1 has the sender as Heard.
	Node, Notice, Text, Heard string
}

// Timeline is one UE's whole run.
type Timeline struct {
	Name     string
	States   Ends[State]
	Up, Down Traffic
}

// State lasts until the next. Cell is empty in idle, and Key, which is K_gNB's
// check value, without AS security.
type State struct {
	At        time.Duration
	Cell, Key string
}

// Traffic is the user packets on the air, in one direction, between a UE and
// real cells.
type Traffic struct {
	Bursts Ends[Span]
	// Gaps are silences while a step sends steadily.
	Gaps       Ends[Span]
	LongestGap time.Duration

	// quietSince is the last packet's time, or when one was first expected.
	quietSince time.Duration
}

// Span is a stretch of time, with the packets in it.
type Span struct {
	From, To time.Duration
	Packets  int
}

// Ends is a list that loses its middle when it grows too long.
type Ends[T any] struct {
	Items []T
	// Dropped counts those that stood before Items[CutAt].
	Dropped, CutAt int
}

func (e *Ends[T]) add(item T, limit int) {
	if len(e.Items) >= limit {
		e.CutAt = limit / 2
		e.Dropped += limit / 4
		e.Items = append(e.Items[:e.CutAt], e.Items[e.CutAt+limit/4:]...)
	}
	e.Items = append(e.Items, item)
}

// last returns the zero value of an empty list.
func (e *Ends[T]) last() *T {
	if len(e.Items) == 0 {
		return new(T)
	}
	return &e.Items[len(e.Items)-1]
}
