package differential

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"time"
)

const phones = 3

// world is the nodes and phones of one sequence on one network. It draws every
// choice from the seed and from what the AMF has said, so two worlds do the same
// for as long as their AMFs do.
type world struct {
	*rand.Rand
	*network
	comparison  *comparison
	nodes       []*node
	phones      []*phone
	connections []*connection
	// names replaces SUPIs and addresses by what they are called in a trace.
	names  *strings.Replacer
	buffer []byte

	// rough is set in a sequence in which things go wrong.
	rough bool
	// moving is set in a step that takes a phone to another AMF.
	moving bool
	// focus is the phone that the last step was about.
	focus *phone
	seed  uint64
	// tour is nil in a random sequence.
	tour *tour
	// procedures counts the elementary procedures of NGAP that the steps have brought
	// about, whichever side began them (TS 38.413 §8.1).
	steps, procedures int
	step              string
	pending           []reaction
	trace             []exchange
	// judge is nil on the reference network.
	judge *judge
	// patience is how long to wait for work that an AMF does off its worker.
	patience time.Duration
	// pause follows each stimulus when a difference is being confirmed.
	pause time.Duration
	// over is set when nothing more can be compared, and err if that is a failure.
	over bool
	err  error
}

// reaction is what a node, a phone or the SMF is about to do.
type reaction struct {
	// order decides between the reactions to one stimulus.
	order string
	do    func()
}

func newWorld(c *comparison, n *network, seed uint64) *world {
	w := &world{Rand: rand.New(rand.NewPCG(seed, 0)), network: n, seed: seed, tour: tourOf(seed), comparison: c, nodes: newNodes(n), buffer: make([]byte, 128<<10)}
	names := []string{n.Core.NRFURI(), "core"}
	for _, amf := range n.AMFs {
		names = append(names, "http://"+amf.SBI.String(), amf.Name)
	}
	for i := range phones {
		p := newPhone(w, string(rune('A'+i)), n.Subscribers[int(seed%casts)*phones+i])
		w.phones, names = append(w.phones, p), append(names, p.SUPI, p.name)
	}
	w.names = strings.NewReplacer(names...)
	// In most sequences all nodes count their UEs from 1, so that their IDs collide.
	if w.chance(30) {
		for _, node := range w.nodes {
			node.lastID = w.Int64N(1 << 31)
		}
	}
	n.smf.reset()
	n.calls.take()
	n.panicked()
	n.lastPanic = ""
	return w
}

// chance takes the likelier way on a tour.
func (w *world) chance(percent int) bool {
	if w.tour != nil {
		return percent > 50
	}
	return w.IntN(100) < percent
}

// mishap is chance in a rough sequence, and never in another.
func (w *world) mishap(percent int) bool { return w.chance(percent) && w.rough }

func pick[T any](w *world, from ...T) T { return from[w.IntN(len(from))] }

func (w *world) later(order string, do func()) { w.pending = append(w.pending, reaction{order, do}) }

// settle lets up to limit reactions happen. The rest cross with the next step.
func (w *world) settle(limit int) {
	for ; limit > 0 && len(w.pending) > 0 && !w.over; limit-- {
		next := w.pending[0]
		w.pending = w.pending[1:]
		next.do()
	}
}

func (w *world) fail(err error) { w.over, w.err = true, err }

func (w *world) tally(pdu []byte) {
	if isInitiating := pdu[0] == 0; isInitiating && w.step != start && w.step != rollCall {
		w.procedures++
	}
}

// send is a stimulus on N2. p may be nil.
func (w *world) send(from *node, p *phone, note string, pdu []byte) {
	if w.over {
		return
	}
	w.tally(pdu)
	e := exchange{from: from.name, stimulus: nameOf(pdu), note: note}
	w.exchange(e, p, func(e *exchange) error {
		answers, err := from.send(pdu, w.buffer)
		for _, answer := range answers {
			e.facts = append(e.facts, w.receive(from, answer))
		}
		return err
	})
}

// notify is a stimulus from another function, whose answer is the barrier. If the
// AMF accepts it and then goes on in the background, one PDU is awaited too.
func (w *world) notify(n notice, goesOn bool) {
	p := w.phones[slices.IndexFunc(w.phones, func(p *phone) bool { return p.SUPI == n.supi })]
	w.exchange(exchange{from: "core", stimulus: n.name}, p, func(e *exchange) error {
		body, contentType := n.encode()
		status, answer, err := w.call(http.MethodPost, n.url, contentType, body)
		f := fact{where: "answer", name: fmt.Sprint(status), about: p.name}
		f.add("cause", call{json: string(answer)}.value("cause"))
		if e.facts = append(e.facts, f); goesOn && status == http.StatusNoContent {
			w.await(func() bool { w.collect(e); return len(e.facts) > 1 })
		}
		return err
	})
}

// exchange gives one stimulus, writes down all that it causes, and has it judged.
func (w *world) exchange(e exchange, p *phone, stimulate func(*exchange) error) {
	if w.over {
		return
	}
	if e.step = w.step; p != nil {
		e.about = p.name
	}
	earlier := len(w.pending)
	err := stimulate(&e)
	time.Sleep(w.pause)
	w.collect(&e)
	if e.note == "Security Mode Complete" && w.hooked {
		w.awaitSuperseding(&e, p)
	}
	if w.judge != nil && err == nil {
		w.await(func() bool {
			if !w.judge.mayLack(len(w.trace), &e) {
				return true
			}
			w.collect(&e)
			return false
		})
	}
	slices.SortStableFunc(w.pending[earlier:], func(a, b reaction) int { return cmp.Compare(a.order, b.order) })
	w.trace = append(w.trace, e)
	switch {
	case err != nil:
		w.fail(fmt.Errorf("the AMF does not answer: %w", err))
	case w.judge != nil:
		w.over, w.err = w.judge.compare(len(w.trace)-1, &e)
		// The nodes cannot follow an AMF that they cannot read.
		w.over = w.over || slices.ContainsFunc(e.facts, isMalformed)
	}
}

// awaitSuperseding waits for the releases of the phone's earlier connections, which
// a hooked AMF sends off its worker. It does not send one for each.
func (w *world) awaitSuperseding(e *exchange, p *phone) {
	within(w.patience/10, func() bool {
		w.collect(e)
		return !slices.ContainsFunc(w.connections, func(c *connection) bool {
			return c.phone == p && c.amfID >= 0 && !c.ending && !c.released && p.on[c.node.access] != c
		})
	})
}

// await reports whether done became true within the world's patience.
func (w *world) await(done func() bool) bool { return within(w.patience, done) }

func within(limit time.Duration, done func() bool) bool {
	for start := time.Now(); !done(); time.Sleep(min(time.Since(start)/4, 10*time.Millisecond)) {
		if time.Since(start) > limit {
			return false
		}
	}
	return true
}

// collect adds what has happened since the last look.
func (w *world) collect(e *exchange) {
	for _, node := range w.nodes {
		for _, pdu := range node.arrived(w.buffer) {
			e.facts = append(e.facts, w.receive(node, pdu))
		}
	}
	for c := range w.calls.drain {
		switch f := w.describeCall(c); {
		case strings.Contains(f.name, "imsi-"):
			// It is about a subscriber of an earlier sequence, and was late.
		case w.comparison.moves && (!c.toSMF() || len(f.fields) == 0 && strings.HasSuffix(c.path, "/modify")):
			// A new AMF makes itself known, which is no difference in service.
		default:
			e.facts = append(e.facts, f)
		}
	}
	for _, n := range w.smf.take() {
		w.later("SMF "+n.url, func() { w.notify(n, false) })
	}
	if w.panicked() {
		e.facts = append(e.facts, fact{where: "log", name: "panic"})
	}
	if w.comparison.moves {
		// One AMF pages in both areas, and each of two in its own.
		e.facts = slices.DeleteFunc(e.facts, w.pagesElsewhere)
	}
	// The AMF goes through a UE's sessions in no fixed order.
	slices.SortStableFunc(e.facts, func(a, b fact) int {
		if a.where == "SMF" && b.where == "SMF" {
			return cmp.Compare(a.name, b.name)
		}
		return cmp.Compare(a.where, b.where)
	})
}

func (w *world) pagesElsewhere(f fact) bool {
	return f.name == "Paging" && slices.ContainsFunc(w.nodes, func(n *node) bool {
		return n.name == f.where && !slices.ContainsFunc(w.phones, func(p *phone) bool {
			return p.area == n.area && strings.Contains(f.get("UEPagingIdentity"), p.name+"'s")
		})
	})
}

// connect sets a node's association up.
func (w *world) connect(n *node) {
	if w.over {
		return
	}
	if err := n.dial(); err != nil {
		w.fail(err)
	}
	w.send(n, nil, "", n.setupRequest())
}
