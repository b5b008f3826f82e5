// Package repairs lists the faults of free5GC's AMF that Cellproof mends. They
// are the only ways in which a peer without Cellproof may be served differently.
package repairs

// Name is that of a repair's file in amfext/internal/repair, with hyphens.
type Name string

// docs/architecture.md describes each.
const (
	BrokenChain            Name = "broken-chain"
	Capabilities           Name = "capabilities"
	DoubledMessage         Name = "doubled-message"
	EvictedContext         Name = "evicted-context"
	FailedHandover         Name = "failed-handover"
	OldIdentity            Name = "old-identity"
	OldKey                 Name = "old-key"
	PathSwitchFailure      Name = "path-switch-failure"
	RANLists               Name = "ran-lists"
	RepeatedNAS            Name = "repeated-nas"
	StaleConnection        Name = "stale-connection"
	Strays                 Name = "strays"
	StuckHandover          Name = "stuck-handover"
	SupersededContext      Name = "superseded-context"
	UnansweredSetup        Name = "unanswered-setup"
	UnfinishedRegistration Name = "unfinished-registration"
	UnknownTarget          Name = "unknown-target"
	UnsentKey              Name = "unsent-key"
)

// All gives each repair the clause that the stock AMF departs from.
var All = map[Name]string{
	BrokenChain:            "TS 33.501 §6.9.4.4",
	Capabilities:           "TS 33.501 §6.7.3.1",
	DoubledMessage:         "TS 38.413 §10.6",
	EvictedContext:         "TS 24.501 §5.5.1.2.8",
	FailedHandover:         "TS 23.502 §4.9.1.4",
	OldIdentity:            "TS 24.501 §5.5.1.3.8",
	OldKey:                 "TS 33.501 §6.8.1.3",
	PathSwitchFailure:      "TS 38.413 §9.2.3.10",
	RANLists:               "TS 38.413 §8.4.4",
	RepeatedNAS:            "TS 24.501 §4.4.3.2",
	StaleConnection:        "TS 23.502 §4.2.6",
	Strays:                 "TS 38.413 §8.3.3",
	StuckHandover:          "TS 38.413 §10.2",
	SupersededContext:      "TS 24.501 §5.5.1.2.8",
	UnansweredSetup:        "TS 38.413 §8.3.1",
	UnfinishedRegistration: "TS 24.501 §5.5.1.3.8",
	UnknownTarget:          "TS 38.413 §8.4.1.3",
	UnsentKey:              "TS 33.501 §6.9.2.1.1",
}
