package scenario

import (
	"fmt"

	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/trace"
	"github.com/free5gc/amf/cellproof/lab/internal/traffic"
)

// Result is what a run counted. Its JSON fields are an interface.
type Result struct {
	Scenario string `json:"scenario"`
	Summary  string `json:"summary"`
	// Defences are those that ran.
	Defences string `json:"defences"`
	UEs      int    `json:"ues"`
	// OK is set when every expectation held. Failures has those that did not.
	OK       bool     `json:"ok"`
	Failures []string `json:"failures"`
	Seconds  float64  `json:"seconds"`

	Handovers struct {
		N2     int `json:"n2"`
		Xn     int `json:"xn"`
		Failed int `json:"failed"`
	} `json:"handovers"`
	Attack struct {
		Attempts  int `json:"attempts"`
		Succeeded int `json:"succeeded"`
		// Recovered counts UEs that came back from a rogue with their session.
		Recovered int `json:"recovered"`
	} `json:"attack"`
	Keys struct {
		// Agreed and Mismatched compare the UE's K_gNB with its gNB's.
		Agreed     int `json:"agreed"`
		Mismatched int `json:"mismatched"`
		// Issued and Expired count cell keys.
		Issued  int `json:"issued"`
		Expired int `json:"expired"`
	} `json:"keys"`
	SIB1 struct {
		Verified      int `json:"verified"`
		Rejected      int `json:"rejected"`
		OverheadBytes int `json:"overheadBytes"`
	} `json:"sib1"`
	Packets struct {
		Sent     int `json:"sent"`
		Answered int `json:"answered"`
	} `json:"packets"`
	// TCP and Stream are the totals of those steps, by "up" and "down".
	TCP    map[string]*traffic.Receipt `json:"tcp,omitempty"`
	Stream map[string]*traffic.Tally   `json:"stream,omitempty"`
	// Paging counts the bursts sent to idle UEs, and those that arrived whole.
	Paging struct {
		Sent     int `json:"sent"`
		Answered int `json:"answered"`
	} `json:"paging"`
	// Downgrades are those that any party counted.
	Downgrades struct {
		Served  int `json:"served"`
		Refused int `json:"refused"`
	} `json:"downgrades"`
	// Signalling is what the handover steps sent, by "n2" and "xn".
	Signalling map[string]*Signalling `json:"signalling"`

	// Settings are those of the run, with the command line's changes.
	Settings deploy.Settings `json:"-"`
	// Trace is nil unless the options ask for it.
	Trace *trace.Trace `json:"-"`
}

// Signalling is the total for some handovers, from the measurement report to
// the release of the source.
type Signalling struct {
	Handovers int              `json:"handovers"`
	Bytes     map[sim.Link]int `json:"bytes"`
	Messages  map[sim.Link]int `json:"messages"`
	// EndToEnd is the bytes between UE and core, NAS and sealed nonces. They
	// are part of both the air's and N2's.
	EndToEnd int `json:"endToEndBytes"`
}

// BytesEach returns the bytes of one handover on all links.
func (s *Signalling) BytesEach() int {
	return (s.Bytes[sim.Air] + s.Bytes[sim.N2] + s.Bytes[sim.Xn]) / max(s.Handovers, 1)
}

// Rows sums the run up for people, as pairs of a heading and a text.
func (r *Result) Rows() [][2]string {
	verdict := "as expected"
	if !r.OK {
		verdict = "NOT as expected"
	}
	rows := [][2]string{
		{"Result", fmt.Sprintf("%s, in %.1f s", verdict, r.Seconds)},
		{"Defences", r.Defences},
		{"Handovers", fmt.Sprintf("%d N2, %d Xn, %d failed", r.Handovers.N2, r.Handovers.Xn, r.Handovers.Failed)},
		{"Attacks", fmt.Sprintf("%d tried, %d succeeded, %d recovered from", r.Attack.Attempts, r.Attack.Succeeded, r.Attack.Recovered)},
		{"AS keys", fmt.Sprintf("%d agreed, %d mismatched", r.Keys.Agreed, r.Keys.Mismatched)},
		{"Cell keys", fmt.Sprintf("%d issued, %d expired", r.Keys.Issued, r.Keys.Expired)},
		{"SIB1", fmt.Sprintf("%d verified, %d rejected, %d bytes longer", r.SIB1.Verified, r.SIB1.Rejected, r.SIB1.OverheadBytes)},
		{"Pings", fmt.Sprintf("%d of %d answered", r.Packets.Answered, r.Packets.Sent)},
	}
	stall := func(seconds float64) string { return fmt.Sprintf("; longest stall %.0f ms", 1000*seconds) }
	for _, direction := range []string{up, down} {
		if t := r.TCP[direction]; t != nil {
			rows = append(rows, [2]string{"TCP " + direction, fmt.Sprintf("%d bytes checked", t.Bytes) + stall(t.LongestStall)})
		}
		if t := r.Stream[direction]; t != nil {
			rows = append(rows, [2]string{"Stream " + direction, describeTally(*t) + stall(t.LongestStall)})
		}
	}
	if p := r.Paging; p.Sent > 0 {
		rows = append(rows, [2]string{"Paging", fmt.Sprintf("%d of %d answered", p.Answered, p.Sent)})
	}
	if d := r.Downgrades; d.Served+d.Refused > 0 {
		rows = append(rows, [2]string{"Downgrades", fmt.Sprintf("%d served and counted, %d refused", d.Served, d.Refused)})
	}
	return rows
}
