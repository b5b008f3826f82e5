package differential

import "github.com/free5gc/nas/nasMessage"

// tour is a fixed sequence for the first phone, in which nothing is left to chance
// but the choice of nodes. The first seeds are the tours, so that even the shortest
// run reaches every handler, and every case in which the hooks once did harm.
type tour struct {
	name  string
	moves []move
}

type move = func(*world, *phone) bool

var (
	switchOn, establish = (*world).switchOn, (*world).establishSession
	release, resume     = (*world).requestRelease, (*world).requestData
	byXn, byN2          = (*world).handOverByXn, handOver(completed, 40)
)

var tours = []tour{
	// This comes first, when 5G-TMSIs start at 1 as they will again.
	{"a GUTI from before a restart", []move{switchOn, (*world).restartAMF, another(switchOn), another(release), powerOn, another(resume)}},
	{"every message", []move{switchOn, (*world).sayEverything}},
	{"refused handover", []move{switchOn, establish, handOver(refused, 40)}},
	{"a day's use", []move{switchOn, establish, byN2, byXn, release, (*world).fromSMF, (*world).changeSession, (*world).fromPCF, (*world).reset, resume, (*world).deregister}},
	{"cancelled handover", []move{switchOn, establish, handOver(cancelledLate, 40)}},
	{"non-3GPP access", []move{overWiFi, establish, release}},
	{"Service Request while connected", []move{switchOn, establish, release, resume, resume, byXn}},
	{"fragments", []move{switchOn, establish, capability(16291), release, resume, handOver(completed, 20000), byXn}},
	{"restart while connected", []move{switchOn, establish, (*world).restartPhone}},
	{"paging after a handover to the other area", []move{switchOn, establish, byN2, release, (*world).fromSMF, byN2, release, (*world).fromSMF}},
	{"failed path switch", []move{switchOn, establish, failPathSwitch}},
}

func tourOf(seed uint64) *tour {
	if seed == 0 || seed > uint64(len(tours)) {
		return nil
	}
	return &tours[seed-1]
}

// handOver goes to the other area, unless that has a stock AMF of its own, to which
// there is no handover.
func handOver(e ending, size int) move {
	return func(w *world, p *phone) bool {
		c := p.mayHandOver()
		if c == nil {
			return false
		}
		to := w.nodes[(c.node.index+gNBs/areas)%gNBs]
		if len(w.comparison.reference.AMFs) > 1 {
			to = w.neighbour(c.node, false)
		}
		return w.requireHandover(&handover{ending: e, source: c, size: size}, to)
	}
}

func capability(size int) move {
	return func(w *world, p *phone) bool { return w.reportCapabilityOf(p, size) }
}

func another(m move) move { return func(w *world, _ *phone) bool { return m(w, w.phones[1]) } }

func overWiFi(w *world, p *phone) bool {
	w.register(p, wifi)
	return true
}

func powerOn(w *world, p *phone) bool {
	w.register(p, cellular)
	return true
}

func failPathSwitch(w *world, p *phone) bool {
	w.smf.refuse(true)
	return byXn(w, p)
}

func (w *world) requestData(p *phone) bool {
	if p.guti == nil || p.context == nil {
		return false
	}
	w.request(p, cellular, "Service Request", true, p.serviceRequest(nasMessage.ServiceTypeData, cellular))
	return true
}
