package report

import (
	"math"
	"time"

	"github.com/free5gc/amf/cellproof/lab/internal/dissect"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/trace"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// object and tuple are JSON for the page's script. What there is much of is a
// tuple, and says each sentence once, in a table.
type (
	object = map[string]any
	tuple  = []any
)

// kind is what the events of one sort have in common. Link is empty for a notice.
type kind struct {
	Name  string   `json:"name"`
	NAS   string   `json:"nas"`
	Link  sim.Link `json:"link"`
	Class string   `json:"class"`
	About string   `json:"about"`
}

type fieldKind struct {
	Group string `json:"group"`
	Name  string `json:"name"`
	About string `json:"about"`
	Check bool   `json:"check"`
}

// table numbers its values as they come.
type table[T comparable] struct {
	values  []T
	numbers map[T]int
}

func (t *table[T]) number(value T) int {
	n, known := t.numbers[value]
	if !known {
		if t.numbers == nil {
			t.numbers = map[T]int{}
		}
		n = len(t.values)
		t.values, t.numbers[value] = append(t.values, value), n
	}
	return n
}

type packer struct {
	kinds  table[kind]
	fields table[fieldKind]
	// cells are those of the run in hand.
	cells map[ident.Cell]string
}

// pack is the only way from a trace into the page, and takes no message's bytes along.
func pack(scenarios []Scenario) object {
	var p packer
	var all [][]object
	var openings []place
	for i, s := range scenarios {
		openings = append(openings, opening(scenarios[i:i+1], i))
		var runs []object
		for k, run := range s.Runs {
			runs = append(runs, p.run(run.Trace, s.label(k)))
		}
		all = append(all, runs)
	}
	return object{"scenarios": all, "kinds": p.kinds.values, "fields": p.fields.values, "opening": opening(scenarios, 0), "openings": openings}
}

func each[T, U any](items []T, f func(T) U) []U {
	all := make([]U, len(items))
	for i, item := range items {
		all[i] = f(item)
	}
	return all
}

func ends[T any](list trace.Ends[T], f func(T) tuple) object {
	return object{"items": each(list.Items, f), "dropped": list.Dropped, "cutAt": list.CutAt}
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()/10) / 100 }

func metres(p sim.Position) tuple { return tuple{math.Round(p.X), math.Round(p.Y)} }

func (p *packer) run(t *trace.Trace, label string) object {
	p.cells = map[ident.Cell]string{}
	for _, c := range t.Cells {
		p.cells[c.ID] = c.Name
	}
	return object{
		"label": label, "steps": each(t.Steps, p.step), "ues": each(t.UEs, packTimeline),
		"cells": each(t.Cells, func(c trace.Cell) object {
			return object{"name": c.Name, "id": c.ID.String(), "pci": c.PCI, "at": metres(c.Position)}
		}),
		"failures": each(t.Failures, func(f trace.Failure) object { return object{"step": f.Step, "text": f.Text} }),
	}
}

func packTimeline(u *trace.Timeline) object {
	span := func(s trace.Span) tuple { return tuple{milliseconds(s.From), milliseconds(s.To)} }
	traffic := func(t trace.Traffic) object {
		return object{"bursts": ends(t.Bursts, span), "gaps": ends(t.Gaps, span), "longestGap": milliseconds(t.LongestGap)}
	}
	return object{
		"name": u.Name, "up": traffic(u.Up), "down": traffic(u.Down),
		"states": ends(u.States, func(s trace.State) tuple { return tuple{milliseconds(s.At), s.Cell, s.Key} }),
	}
}

func (p *packer) step(s *trace.Step) object {
	return object{
		"number": s.Number, "title": s.Title, "line": s.Line, "depth": s.Depth, "attack": s.Attack,
		"from": milliseconds(s.From), "to": milliseconds(s.To), "beaten": s.Beaten, "off": s.Off,
		"strangers": each(s.Strangers, func(s trace.Stranger) tuple { return tuple{s.Name, s.Beside} }),
		"trails":    each(s.Trails, func(trail []sim.Position) []tuple { return each(trail, metres) }),
		"events":    ends(s.Events, p.event),
	}
}

// event returns the time, the subject, the sender, the receiver, the kind, and then
// a notice's text, or a message's size and its fields.
func (p *packer) event(e trace.Event) tuple {
	m := e.Message
	if m == nil {
		from := e.Node
		if e.Heard != "" {
			from = e.Heard
		}
		return tuple{milliseconds(e.At), e.Subject, from, e.Node, p.kinds.number(noticeKind(e.Notice)), e.Text}
	}
	d := dissect.Describe(m, p.cells)
	return tuple{
		milliseconds(e.At), e.Subject, m.From, m.To, p.kinds.number(kind{d.Name, d.NAS, m.Link, classOf(m, d.Replayed), d.About}), len(m.Data),
		each(d.Fields, func(f dissect.Field) tuple {
			return tuple{p.fields.number(fieldKind{f.Group, f.Name, f.About, f.Check}), f.Value}
		}),
	}
}

func classOf(m *sim.Message, replayed bool) string {
	switch {
	case replayed || m.From == "rogue" || m.To == "rogue":
		return hostile
	case m.Bearer != prim.Signalling:
		return "packet"
	case m.Extended:
		return "extended"
	}
	return plain
}
