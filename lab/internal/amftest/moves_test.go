package amftest

import (
	"bytes"
	"errors"
	"net/netip"
	"reflect"
	"testing"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/gtpu"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/ue"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/ident"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

// corners has the cell of each AMF. With three AMFs, the second has the last cell too.
var corners = []sim.Position{{}, far, {X: 250, Y: 430}, {X: 750, Y: 430}}

// journey is one UE among the corners. It starts at the first.
type journey struct {
	*world.World
	t *testing.T
	u *ue.UE
	// address is that of the UE's first session.
	address netip.Addr
}

func travel(t *testing.T, d *deploy.Deployment, observers ...func(sim.Message)) *journey {
	t.Helper()
	layout := world.Layout{Subscribers: []int{0, 1}, Observers: observers}
	for i, amf := range []int{0, 1, 2, 1} {
		if amf == len(d.AMFs) {
			break
		}
		layout.Sites = append(layout.Sites, world.Site{Name: string(rune('a' + i)), Credential: i, Position: corners[i], AMFs: []int{amf}})
	}
	w, err := world.Start(t.Context(), d, layout)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(w.Close)
	j := &journey{World: w, t: t, u: w.UEs[0]}
	w.Do(w.Broadcast)
	j.check(w.Serve(j.u))
	w.Do(func() { j.address = j.u.Address() })
	return j
}

func (j *journey) check(err error) {
	j.t.Helper()
	if err != nil {
		j.t.Fatal(err)
	}
}

func (j *journey) handOver(to int) {
	j.t.Helper()
	j.check(j.Handover(j.u, prim.StartN2Handover, corners[to]))
	j.check(j.Serve(j.u))
}

func (j *journey) rest() {
	j.t.Helper()
	j.check(j.Idle(j.u))
	connected, err := j.Leftovers()
	j.check(err)
	j.check(world.CoreLeftovers(j.Deployment, connected))
}

// wander is a move while idle.
func (j *journey) wander(to int) {
	j.t.Helper()
	j.rest()
	j.Do(func() { j.Place(j.u, corners[to]) })
	j.check(j.Serve(j.u))
}

// isPaged lets the UE go idle, and waits until a packet from the data network has
// had it paged and has reached it.
func (j *journey) isPaged() {
	j.t.Helper()
	j.rest()
	before, arrived := 0, false
	j.Do(func() { before, j.u.OnPacket = j.u.Pagings, func(uint8, []byte) { arrived = true } })
	j.call()
	if !j.Await(world.Patience, func() bool { return arrived && j.u.Pagings > before && world.AtRest(j.u) }) {
		j.t.Fatal("the UE was not paged, or did not get its packet")
	}
}

func (j *journey) call() {
	j.Deployment.Core.Downlink(gtpu.Echo{Source: netip.MustParseAddr("192.0.2.1"), Destination: j.address}.Encode())
}

// keptItsContext checks that the UE has never had to authenticate again, and that
// no AMF has raised an alarm.
func (j *journey) keptItsContext() {
	j.t.Helper()
	j.Do(func() {
		if j.u.Challenges != 1 || j.u.Address() != j.address {
			j.t.Errorf("the UE answered %d challenges, and has %v for %v", j.u.Challenges, j.u.Address(), j.address)
		}
	})
	for _, amf := range j.Deployment.AMFs {
		if amf.PID() != 0 {
			j.neverCounted(amf, "cte-unresolved")
		}
	}
}

func (j *journey) neverCounted(amf *deploy.AMF, event string) {
	j.t.Helper()
	if n := must(amf.Status()).Events[event]; n > 0 {
		j.t.Errorf("%s counted %s %d times", amf.Name, event, n)
	}
}

func TestTheTargetGetsTheSourcesCountsAndTheSourceItsForwardingTunnel(t *testing.T) {
	seen := map[string][]byte{}
	j := travel(t, start(t, deploy.Plan{AMFs: 2}), func(m sim.Message) { seen[m.Name] = bytes.Clone(m.Data) })
	j.handOver(1)
	if !j.Await(world.Patience, func() bool { return seen["DownlinkRANStatusTransfer"] != nil }) {
		t.Fatal("the target got no RAN Status Transfer")
	}
	j.Do(func() {
		const id = uint16(ngapType.ProtocolIEIDRANStatusTransferTransparentContainer)
		if sent, got := ngapie.Find(seen["UplinkRANStatusTransfer"], id), ngapie.Find(seen["DownlinkRANStatusTransfer"], id); sent == nil || !bytes.Equal(sent, got) {
			t.Errorf("the source sent %x, and the target got %x", sent, got)
		}
		var offer ngapType.HandoverRequestAcknowledgeTransfer
		var command ngapType.HandoverCommandTransfer
		admitted := ngapmsg.Get[ngapType.PDUSessionResourceAdmittedList](must(ngapmsg.Decode(seen["HandoverRequestAcknowledge"])))
		commanded := ngapmsg.Get[ngapType.PDUSessionResourceHandoverList](must(ngapmsg.Decode(seen["HandoverCommand"])))
		err := errors.Join(aper.UnmarshalWithParams(admitted.List[0].HandoverRequestAcknowledgeTransfer, &offer, "valueExt"),
			aper.UnmarshalWithParams(commanded.List[0].HandoverCommandTransfer, &command, "valueExt"))
		if tunnel := offer.DLForwardingUPTNLInformation; err != nil || tunnel == nil || !reflect.DeepEqual(tunnel, command.DLForwardingUPTNLInformation) {
			t.Errorf("the target offered %+v, and the source got %+v: %v", tunnel, command.DLForwardingUPTNLInformation, err)
		}
	})
}

func TestAUEThatNeverHeardItsNewAMFIsFoundByItsOldIdentity(t *testing.T) {
	for name, next := range map[string]int{"at the old AMF": 0, "at the new AMF": 3, "at a third": 2} {
		t.Run(name, func(t *testing.T) {
			d := start(t, deploy.Plan{AMFs: 3}, "baron.timeout=1s")
			j := travel(t, d)
			j.rest()
			j.Do(func() {
				j.Tamper = func(m sim.Message, deliver func([]byte)) {
					if m.Name != "InitialContextSetupRequest" {
						deliver(m.Data)
						return
					}
					j.Tamper = nil
					j.Place(j.u, corners[next])
				}
				j.Place(j.u, corners[1])
				j.u.Ping()
			})
			counted(t, d.AMFs[1], "ue-relocated", 1)
			j.check(j.Serve(j.u))
			j.isPaged()
			j.keptItsContext()
		})
	}
}

func TestADoubledFirstMessageGetsAReleaseAtEveryAMF(t *testing.T) {
	d := start(t, deploy.Plan{AMFs: 3})
	var first []byte
	j := travel(t, d, func(m sim.Message) {
		if m.Name == "InitialUEMessage" {
			first = bytes.Clone(m.Data)
		}
	})
	j.wander(1)
	j.Do(func() { j.Observers = nil })
	for _, amf := range d.AMFs {
		if answer := connect(t, amf, ident.GNB{PLMN: deploy.PLMN, ID: 9, Bits: deploy.GNBBits}).ask(first); ngapmsg.Name(answer) != "UEContextReleaseCommand" {
			t.Errorf("%s answered with %s", amf.Name, ngapmsg.Name(answer))
		}
	}
	j.isPaged()
	j.keptItsContext()
}

func TestAnIdentityFromBeforeARestartRaisesNoAlarm(t *testing.T) {
	d := start(t, deploy.Plan{AMFs: 2})
	j := travel(t, d)
	j.rest()
	d.AMFs[0].Kill()
	j.check(d.AMFs[0].Start(t.Context()))
	j.Await(world.Patience, j.GNBs[0].Ready)
	j.check(j.Serve(j.UEs[1])) // which gets the first UE's 5G-TMSI
	j.Do(func() { j.Place(j.u, corners[1]) })
	j.check(j.Serve(j.u))
	counted(t, d.AMFs[1], "cte-unresolved", 1)
	for _, amf := range d.AMFs {
		j.neverCounted(amf, "forged")
	}
	if !j.Ping(j.UEs[1], world.Patience) {
		t.Error("the UE that has that identity now lost its service")
	}
}
