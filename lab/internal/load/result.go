package load

import (
	"math"
	"runtime"
	"time"
)

// Result is one run. Its JSON is an interface: docs/load.md gives each field.
type Result struct {
	Defences Defences `json:"defences"`
	UEs      int      `json:"ues"`
	GNBs     int      `json:"gnbs"`
	Cells    int      `json:"cells"`
	// Part is set if the three above are one generator's share of a network.
	Part Part `json:"part,omitzero"`
	// KeyLifetimeSeconds is unknown for a core that the lab did not start.
	KeyLifetimeSeconds float64   `json:"keyLifetimeSeconds,omitzero"`
	Via                Via       `json:"via"`
	Rate               float64   `json:"rate"`
	Seconds            float64   `json:"seconds"`
	StartedAt          time.Time `json:"startedAt"`
	// Interrupted is set if the run was cut short, and Exceeded says which limits it broke.
	Interrupted bool     `json:"interrupted,omitzero"`
	Exceeded    []string `json:"exceeded,omitempty"`

	Registrations Registrations `json:"registrations"`
	Handovers     Handovers     `json:"handovers"`
	Keys          Keys          `json:"keys"`
	// AMF is nil if its process is unknown.
	AMF       *AMF      `json:"amf,omitempty"`
	Generator Generator `json:"generator"`
	Timeline  []Sample  `json:"timeline"`
	Storm     *Storm    `json:"storm,omitempty"`
}

// Registrations come before the measured time, each with its PDU session.
type Registrations struct {
	Completed int `json:"completed"`
	// Failed counts the tries that had to be repeated.
	Failed    int     `json:"failed"`
	PerSecond float64 `json:"perSecond"`
	Distribution
}

// Handovers has each one that was offered as completed or as failed.
type Handovers struct {
	Offered   int            `json:"offered"`
	Completed int            `json:"completed"`
	N2        int            `json:"n2"`
	Xn        int            `json:"xn"`
	Failed    int            `json:"failed"`
	Failures  map[string]int `json:"failures"`
	PerSecond float64        `json:"perSecond"`
	Distribution
	// InCore is from each message entering the AMF's socket until its answer leaves.
	InCore Distribution `json:"inCore"`
}

// Keys are counted at the gNBs. Renewed is of the measured time only, and the
// others count from the start of the network. Refused counts requests.
type Keys struct {
	Issued  int64 `json:"issued"`
	Renewed int64 `json:"renewed"`
	Refused int64 `json:"refused"`
	Expired int64 `json:"expired"`
	// Checked is how many of those issued were verified.
	Checked int64 `json:"checked"`
	// InCore is of the requests that were granted in the measured time.
	InCore Distribution `json:"inCore"`
}

// AMF is what the AMF's process used in the measured time.
type AMF struct {
	CPUSeconds  float64 `json:"cpuSeconds"`
	RSSBytes    int     `json:"rssBytes"`
	HookSeconds float64 `json:"hookSeconds"`
}

// Generator is this process: the gNBs, the UEs and the lab's core.
type Generator struct {
	CPUSeconds float64 `json:"cpuSeconds"`
	// LagP99Ms is how long after their scheduled time handovers started.
	LagP99Ms   float64 `json:"lagP99Ms"`
	Bottleneck bool    `json:"bottleneck"`
}

// Sample is the time since the sample before.
type Sample struct {
	Seconds            float64 `json:"seconds"`
	HandoversPerSecond float64 `json:"handoversPerSecond"`
	Failed             int     `json:"failed"`
	Latency
	KeysPerSecond float64 `json:"keysPerSecond"`
	AMFCores      float64 `json:"amfCores"`
	RSSBytes      int     `json:"rssBytes"`
}

// Storm is what follows a restart of every gNB at once.
type Storm struct {
	// Recovered is set if all three of these times were reached: every gNB had
	// NG Setup, every cell its key, and every UE service.
	Recovered     bool    `json:"recovered"`
	SetUpSeconds  float64 `json:"setUpSeconds"`
	KeyedSeconds  float64 `json:"keyedSeconds"`
	ServedSeconds float64 `json:"servedSeconds"`
	KeysIssued    int64   `json:"keysIssued"`
	KeysRefused   int64   `json:"keysRefused"`

	Seconds   float64   `json:"seconds"`
	Handovers Handovers `json:"handovers"`
	AMF       *AMF      `json:"amf,omitempty"`
	Timeline  []Sample  `json:"timeline"`
}

// CPUPerHandover is in seconds, and includes the keys of the same time. It is
// NaN without a handover or without the AMF's process.
func (r *Result) CPUPerHandover() float64 {
	if r.AMF == nil || r.Handovers.Completed == 0 {
		return math.NaN()
	}
	return r.AMF.CPUSeconds / float64(r.Handovers.Completed)
}

// judgeGenerator blames the generator if it started handovers late by much of
// their latency, or if it and the AMF together left no CPU to spare.
func (r *Result) judgeGenerator() {
	const noticeableMs, saturated = 5, 0.9
	g := &r.Generator
	cpu := g.CPUSeconds
	if r.AMF != nil {
		cpu += r.AMF.CPUSeconds
	}
	g.Bottleneck = g.LagP99Ms > max(noticeableMs, r.Handovers.P99Ms/2) || cpu > saturated*r.Seconds*float64(runtime.NumCPU())
}

// addWork adds what another run did in its measured time.
func (r *Result) addWork(other *Result) {
	h, o := &r.Handovers, &other.Handovers
	h.Offered, h.Completed, h.Failed = h.Offered+o.Offered, h.Completed+o.Completed, h.Failed+o.Failed
	h.N2, h.Xn = h.N2+o.N2, h.Xn+o.Xn
	if h.Failures == nil {
		h.Failures = map[string]int{}
	}
	for cause, count := range o.Failures {
		h.Failures[cause] += count
	}
	h.add(o.Distribution)
	h.InCore.add(o.InCore)
	r.Keys.Renewed += other.Keys.Renewed
	r.Keys.InCore.add(other.Keys.InCore)
	g := &r.Generator
	*g = Generator{g.CPUSeconds + other.Generator.CPUSeconds, max(g.LagP99Ms, other.Generator.LagP99Ms), g.Bottleneck || other.Generator.Bottleneck}
}
