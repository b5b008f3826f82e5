package differential

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
)

// The stock AMF has no status socket, so both sides are asked in ways that it has.

// listRegistrations compares the AMFs' lists of registered UEs and their sessions.
func (w *world) listRegistrations(about *phone) {
	w.exchange(exchange{from: "operator", stimulus: "list of UEs"}, about, func(e *exchange) (err error) {
		e.facts, err = w.registered()
		return err
	})
}

func (w *world) registered() (facts []fact, err error) {
	for _, p := range w.phones {
		p.listed = fact{}
	}
	for _, amf := range w.AMFs {
		list, err := w.registrations(amf)
		if err != nil {
			return nil, err
		}
		for _, r := range list {
			i := slices.IndexFunc(w.phones, func(p *phone) bool { return p.SUPI == r.Supi })
			if i < 0 {
				return nil, fmt.Errorf("%s has %s from an earlier sequence", amf.Name, r.Supi)
			}
			p := w.phones[i]
			f := fact{where: "memory", name: p.name, about: p.name}
			f.add("state", r.CmState)
			f.add("GUTI", p.nameGUTI(r.Guti))
			f.add("own area", fmt.Sprint(r.Tac == fmt.Sprintf("%06x", amf.TAC)))
			var sessions []string
			for _, s := range r.PduSessions {
				sessions = append(sessions, w.names.Replace(fmt.Sprint(s)))
			}
			slices.Sort(sessions)
			f.add("sessions", fmt.Sprint(sessions))
			facts = append(facts, f)
			if p.listed.name == "" {
				p.listed = f // 3GPP access comes first
			}
		}
	}
	slices.SortStableFunc(facts, func(a, b fact) int { return cmp.Compare(a.name, b.name) })
	return facts, nil
}

const rollCall = "roll call"

// rollCall asks after every connection that there has been. The AMF answers this
// report with a Location Reporting Control if it still has the connection, and
// with an Error Indication if not.
func (w *world) rollCall() {
	w.step = rollCall
	stop := &ngapType.LocationReportingRequestType{EventType: ngapType.EventType{Value: ngapType.EventTypePresentStopChangeOfServeCell}}
	// The released ones come last, as an old ID can cost another connection its place.
	for _, released := range []bool{false, true} {
		for _, c := range slices.Backward(w.connections) {
			if c.amfID >= 0 && c.released == released && !c.switchedAway() {
				w.send(c.node, c.phone, c.name, encode[ngapType.LocationReport](ignore, c.amfUE(), c.ranUE(), ngapmsg.Ignore(c.node.location), ngapmsg.Ignore(stop)))
			}
		}
	}
}

// clear takes every node and subscriber away. A hooked AMF must then hold nothing.
func (w *world) clear() error {
	for _, n := range w.nodes {
		n.hangUp(w.buffer)
	}
	for _, amf := range w.AMFs {
		for _, p := range w.phones {
			body, contentType := withdrawal(p, "").encode()
			if _, _, err := w.call(http.MethodPost, "http://"+amf.SBI.String()+"/namf-callback/v1/deregistration/"+p.SUPI, contentType, body); err != nil {
				return err
			}
		}
	}
	var held string
	if !w.await(func() bool { held = w.leftovers(); return held == "" }) {
		return errors.New("with every node and subscriber gone, " + held)
	}
	return nil
}
