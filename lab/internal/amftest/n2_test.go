package amftest

import (
	"bytes"
	"errors"
	"os"
	"reflect"
	"testing"

	"github.com/free5gc/ngap"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/rogue"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
	"github.com/free5gc/amf/cellproof/protocol/prim"
	"github.com/free5gc/amf/cellproof/protocol/wire"
)

func TestALegacyGNBIsServedOrRefusedAndNeverSentTheContainer(t *testing.T) {
	for level, want := range map[string][2]string{"prefer": {"NGSetupResponse", "downgrade-served"}, "require": {"NGSetupFailure", "downgrade-refused"}} {
		t.Run(level, func(t *testing.T) {
			d := start(t, deploy.Plan{}, "policy="+level)
			answer := dial(t, d.AMFs[0]).ask(must(ngapmsg.SetupRequest(d.Keys.GNBs[0].ID, "legacy", 1)))
			if ngapmsg.Name(answer) != want[0] || ngapie.Find(answer, ngapie.ID) != nil {
				t.Errorf("got %s: %x", ngapmsg.Name(answer), answer)
			}
			logged(t, d.AMFs[0], "event="+want[1])
			logged(t, d.AMFs[0], d.Keys.GNBs[0].ID.String())
		})
	}
}

func hookedAndStock(t *testing.T, test func(t *testing.T, d *deploy.Deployment, stock bool)) {
	t.Parallel()
	for name, stock := range map[string][]int{"hooked": nil, "stock": {0}} {
		t.Run(name, func(t *testing.T) {
			test(t, start(t, deploy.Plan{Stock: stock}, "policy=prefer", "baron.timeout=1s"), stock != nil)
		})
	}
}

// alter changes each message of this name, until the function that it
// returns is called.
func alter(w *world.World, name string, change func([]byte) []byte) (stop func()) {
	w.Do(func() {
		w.Tamper = func(m sim.Message, deliver func([]byte)) {
			if m.Name == name {
				m.Data = change(bytes.Clone(m.Data))
			}
			deliver(m.Data)
		}
	})
	return func() { w.Do(func() { w.Tamper = nil }) }
}

// The stock AMF panics when a target answers the release of a cancelled handover.
func TestThePanicAfterACancelledHandoverIsSurvivedOrPrevented(t *testing.T) {
	hookedAndStock(t, func(t *testing.T, d *deploy.Deployment, stock bool) {
		w := served(t, d)
		stop := alter(w, "HandoverCommand", func(pdu []byte) []byte { return pdu[:1] })
		if err := w.Handover(w.UEs[0], prim.StartN2Handover, far); !errors.Is(err, world.ErrHandoverFailed) {
			t.Fatal(err)
		}
		if stop(); stock {
			logged(t, d.AMFs[0], "after a panic")
		}
		if err := errors.Join(w.Idle(w.UEs[0]), w.Serve(w.UEs[0])); err != nil {
			t.Fatal(err)
		}
		if !stock && bytes.Contains(must(os.ReadFile(d.AMFs[0].Log)), []byte("panic")) {
			t.Error("the hooked AMF panicked")
		}
	})
}

func TestAMessageThatLacksAnyOneIEEndsWithServiceAndNoState(t *testing.T) {
	for _, name := range []string{"HandoverRequired", "HandoverRequestAcknowledge", "HandoverNotify", "PathSwitchRequest"} {
		t.Run(name, func(t *testing.T) {
			d := start(t, deploy.Plan{}, "baron.timeout=500ms", "baron.barTime=500ms")
			w, via := served(t, d), prim.StartN2Handover
			if name == "PathSwitchRequest" {
				via = prim.StartXnHandover
			}
			for i, ies := 0, 1; i < ies; i++ {
				stop := alter(w, name, func(pdu []byte) []byte { return without(pdu, i, &ies) })
				to := sim.Position{}
				w.Do(func() {
					if g, _ := world.ServingGNB(w.UEs[0]); g == w.GNBs[0] {
						to = far
					}
				})
				_ = w.Handover(w.UEs[0], via, to) // which may well fail
				stop()
				connected, err := 1, w.Serve(w.UEs[0])
				if err == nil {
					connected, err = w.Leftovers()
				}
				if err = errors.Join(err, world.CoreLeftovers(d, connected)); err != nil || ies < 3 {
					t.Fatalf("without IE %d of %d: %v", i, ies, err)
				}
				w.Await(world.Patience, func() bool { return len(w.UEs[0].Candidates()) == 2 })
			}
		})
	}
}

// free5GC's decoder finds no IE in a message whose padding is not zero. The hooks
// read it all the same, and must not take it that the AMF has acted on it.
func TestATargetsMessageThatTheAMFCannotReadLocksNoUEOut(t *testing.T) {
	unreadable := func(pdu []byte) []byte {
		const firstOfTheBody = 4
		pdu[firstOfTheBody] |= 1
		return pdu
	}
	refusal := func(acknowledge []byte) []byte {
		id, _ := ngapie.FindID(acknowledge, uint16(ngapType.ProtocolIEIDAMFUENGAPID))
		cause := ngapmsg.Cause(ngapType.CauseRadioNetworkPresentUnspecified)
		return unreadable(must(ngapmsg.Encode[ngapType.HandoverFailure](ngapType.CriticalityPresentReject, &ngapType.AMFUENGAPID{Value: id}, cause)))
	}
	for name, change := range map[string]func([]byte) []byte{"HandoverNotify": unreadable, "HandoverRequestAcknowledge": refusal} {
		t.Run(name, func(t *testing.T) {
			d := start(t, deploy.Plan{}, "baron.timeout=500ms", "baron.barTime=500ms")
			w := served(t, d)
			u, stop := w.UEs[0], alter(w, name, change)
			_ = w.Handover(u, prim.StartN2Handover, far) // which may well fail
			logged(t, d.AMFs[0], "Missing IE")
			stop()
			if err := errors.Join(w.Serve(u), w.Idle(u), w.Serve(u), world.CoreLeftovers(d, 1)); err != nil {
				t.Fatal(err)
			}
			if log := must(os.ReadFile(d.AMFs[0].Log)); bytes.Count(log, []byte("Handle Security Mode Complete")) != 1 {
				t.Error("the UE had to register afresh")
			}
		})
	}
}

func TestAGNBLetsGoOfAUEThatTheAMFDroppedForAWrongID(t *testing.T) {
	d := start(t, deploy.Plan{})
	w := served(t, d)
	// The second is the Registration Complete, for which the AMF then waits in vain.
	sent := 0
	stop := alter(w, "UplinkNASTransport", func(pdu []byte) []byte {
		if sent++; sent == 1 {
			return pdu
		}
		return must(ngapie.Put(pdu, uint16(ngapType.ProtocolIEIDAMFUENGAPID), []byte{0, 99}))
	})
	w.Do(w.UEs[0].UpdateRegistration)
	logged(t, d.AMFs[0], "Invalid UE ID")
	stop()
	if !w.Await(world.Patience, func() bool { return w.GNBs[0].Contexts() == 0 }) {
		t.Fatal("the gNB kept the UE")
	}
	if err := w.Serve(w.UEs[0]); err != nil {
		t.Fatal(err)
	}
	carriesOn(t, w)
}

// without returns pdu less its ith standard IE, and sets count to their number.
func without(pdu []byte, i int, count *int) []byte {
	stripped, container, _ := ngapie.Lift(pdu)
	decoded := must(ngap.Decoder(stripped))
	choice := reflect.ValueOf(decoded).Elem().Field(decoded.Present).Elem().Field(2)
	list := choice.Field(int(choice.Field(0).Int())).Elem().Field(0).Field(0)
	*count = list.Len()
	list.Set(reflect.AppendSlice(list.Slice(0, i), list.Slice(i+1, *count)))
	return must(ngapie.Add(must(ngap.Encoder(*decoded)), container))
}

func TestAnotherGNBsUEIsOutOfReach(t *testing.T) {
	d := start(t, deploy.Plan{})
	var overheard [][]byte
	w := served(t, d, func(m sim.Message) {
		if m.Link == sim.N2 && m.Uplink && ngapie.Find(m.Data, uint16(ngapType.ProtocolIEIDAMFUENGAPID)) != nil || m.Name == "PathSwitchRequest" {
			overheard = append(overheard, m.Data)
		}
	})
	carriesOn(t, w)
	var copies [][]byte
	var disconnects int
	w.Do(func() { copies, disconnects = overheard, w.UEs[0].Disconnects })
	thief, pathSwitch := connect(t, d.AMFs[0], d.Keys.GNBs[2].ID), copies[len(copies)-1]
	id, _ := ngapie.FindID(pathSwitch, uint16(ngapType.ProtocolIEIDSourceAMFUENGAPID))
	ran, _ := ngapie.FindID(pathSwitch, uint16(ngapType.ProtocolIEIDRANUENGAPID))

	// It asks for T2 with what it heard, and then for the UE without it.
	bare, _, _ := ngapie.Lift(pathSwitch)
	for _, request := range [][]byte{pathSwitch, bare} {
		if answer := thief.ask(request); ngapmsg.Name(answer) != "PathSwitchRequestFailure" {
			t.Errorf("the thief got %s", ngapmsg.Name(answer))
		}
	}
	thief.send(must(ngapmsg.Encode[ngapType.UEContextReleaseRequest](0, &ngapType.AMFUENGAPID{Value: id}, &ngapType.RANUENGAPID{Value: ran}, ngapmsg.Cause(0))))
	counted(t, d.AMFs[0], "wrong-ue", 1)
	carriesOn(t, w)
	w.Do(func() {
		if w.UEs[0].Disconnects != disconnects {
			t.Error("the UE was cut off")
		}
	})
}

// The AMF's decoder reads both of these as an ordinary path switch without nonces.
func TestAnOddEncodingIsNoWayRoundTheHooks(t *testing.T) {
	d := start(t, deploy.Plan{})
	var request []byte
	w := served(t, d, func(m sim.Message) {
		if m.Name == "PathSwitchRequest" {
			request, _, _ = ngapie.Lift(m.Data)
		}
	})
	carriesOn(t, w)
	id := uint16(ngapType.ProtocolIEIDSourceAMFUENGAPID)
	padded := must(ngapie.Put(without(request, 1, new(0)), id, append(bytes.Clone(ngapie.Find(request, id)), 0)))
	decoded := must(ngap.Decoder(bytes.Clone(request)))
	sessions := ngapmsg.Get[ngapType.PDUSessionResourceToBeSwitchedDLList](decoded.InitiatingMessage.Value.PathSwitchRequest)
	sessions.List = append(sessions.List, ngapType.PDUSessionResourceToBeSwitchedDLItem{PathSwitchRequestTransfer: make([]byte, 20_000)})

	thief := connect(t, d.AMFs[0], d.Keys.GNBs[2].ID)
	thief.send(padded)
	counted(t, d.AMFs[0], "malformed", 1)
	if answer := thief.ask(must(ngap.Encoder(*decoded))); ngapmsg.Name(answer) != "PathSwitchRequestFailure" {
		t.Errorf("the request in fragments got %s", ngapmsg.Name(answer))
	}
	carriesOn(t, w)
}

func TestABadContainerIsNeverTakenForAGoodOne(t *testing.T) {
	d := start(t, deploy.Plan{}, "baron.timeout=1s")
	w := served(t, d)
	replace := func(change func([]byte) []byte) func([]byte) []byte {
		return func(pdu []byte) []byte {
			stripped, container, _ := ngapie.Lift(pdu)
			return must(ngapie.Add(stripped, change(bytes.Clone(container))))
		}
	}
	spoilers := map[string]func([]byte) []byte{
		"cut":            replace(func(c []byte) []byte { return c[:len(c)-1] }),
		"oversized":      replace(func(c []byte) []byte { return append(c, make([]byte, wire.MaxSize)...) }),
		"future-version": replace(func(c []byte) []byte { return append([]byte{wire.Version + 1}, c[1:]...) }),
		"doubled":        func(pdu []byte) []byte { return must(ngapie.Add(pdu, ngapie.Find(pdu, ngapie.ID))) },
	}
	for name, spoil := range spoilers {
		stop := alter(w, "HandoverRequired", spoil)
		if err := w.Handover(w.UEs[0], prim.StartN2Handover, far); !errors.Is(err, world.ErrHandoverFailed) {
			t.Fatalf("a %s container: %v", name, err)
		}
		stop()
	}
	counted(t, d.AMFs[0], "malformed", uint64(len(spoilers)))
	carriesOn(t, w)
}

func TestOnlyTheStockAMFTakesFalseCapabilities(t *testing.T) {
	hookedAndStock(t, func(t *testing.T, d *deploy.Deployment, stock bool) {
		w := served(t, d)
		w.Do(func() { w.GNBs[1].FalseCapabilities = true })
		// The second path switch shows what the AMF has stored.
		for i, to := range []sim.Position{far, {}} {
			if err := w.Handover(w.UEs[0], prim.StartXnHandover, to); err != nil {
				t.Fatal(err)
			}
			w.Do(func() {
				if lost := w.GNBs[1-i].LostCapabilities > 0; lost != stock {
					t.Errorf("acknowledgement %d had no integrity algorithm: %t", i+1, lost)
				}
			})
		}
	})
}

func TestLosingTheOldGNBSparesAUEThatHasLeftIt(t *testing.T) {
	d := start(t, deploy.Plan{})
	w := served(t, d)
	if err := w.Handover(w.UEs[0], prim.StartXnHandover, far); err != nil {
		t.Fatal(err)
	}
	w.Do(w.GNBs[0].Stop)
	eventually(t, "the AMF has removed the gNB", func() bool { return len(must(d.AMFs[0].Status()).GNBs) == 1 })
	if report := must(d.AMFs[0].Status()); report.Connections != 1 {
		t.Errorf("the AMF has %d connections", report.Connections)
	}
}

func TestTheOperatorLearnsWhereARogueIs(t *testing.T) {
	d := start(t, deploy.Plan{})
	w := served(t, d)
	target := w.GNBs[1]
	w.Do(func() {
		rogue.Raise(rogue.Config{Medium: w.Medium, Copies: target.Transmitter, Position: far, Power: 50, SIB1: target.Beacon, Answer: rogue.Guess})
	})
	if err := w.Handover(w.UEs[0], prim.StartN2Handover, far); err == nil {
		t.Fatal("the rogue did not draw the UE")
	}
	logged(t, d.AMFs[0], "event=recovery")
	suspects := must(d.AMFs[0].Status()).Suspects
	if len(suspects) != 1 || suspects[0].Cell != target.Cell().String() || suspects[0].Near != w.GNBs[0].Cell().String() {
		t.Errorf("the suspects are %+v", suspects)
	}
}
