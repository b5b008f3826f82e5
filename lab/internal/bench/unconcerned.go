package main

import (
	"cmp"
	"errors"

	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/deploy"
	"github.com/free5gc/amf/cellproof/lab/internal/sim"
	"github.com/free5gc/amf/cellproof/lab/internal/world"
)

// unconcerned sends PDUs that have no hook, as a gNB with a registered UE: one
// about that UE, and one about the gNB that the AMF answers.
func (b *bench) unconcerned() (err error) {
	const pairs = 500
	d, w, closeLab, err := b.startLab(deploy.Plan{Settings: labSettings(), UEs: 1, GNBs: 1}, world.Site{Name: "gnb"})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, closeLab()) }()

	// The tap keeps the gNB's way to the AMF, and its last PDU with the UE's IDs.
	var send func([]byte)
	var last []byte
	answers := 0
	w.Do(func() {
		w.Tamper = func(m sim.Message, deliver func([]byte)) {
			if m.Link == sim.N2 && m.Uplink && !ngapie.IsPrivate(m.Data) {
				send, last = deliver, m.Data
			} else if m.Name == "RANConfigurationUpdateAcknowledge" {
				answers++
			}
			deliver(m.Data)
		}
		w.Place(w.UEs[0], sim.Position{})
	})
	if err := w.Serve(w.UEs[0]); err != nil {
		return err
	}
	var amfID, ranID int64
	w.Do(func() {
		amfID, _ = ngapie.FindID(last, uint16(ngapType.ProtocolIEIDAMFUENGAPID))
		ranID, _ = ngapie.FindID(last, uint16(ngapType.ProtocolIEIDRANUENGAPID))
	})
	aboutUE, ueErr := ngapmsg.Encode[ngapType.UERadioCapabilityInfoIndication](ngapType.CriticalityPresentIgnore,
		&ngapType.AMFUENGAPID{Value: amfID}, &ngapType.RANUENGAPID{Value: ranID}, ngapmsg.Ignore(&ngapType.UERadioCapability{Value: []byte{0}}))
	setup, setupErr := ngapmsg.SetupRequest(w.GNBs[0].ID, "gnb", w.GNBs[0].TAC)
	decoded, decodeErr := ngapmsg.Decode(setup)
	if err := cmp.Or(ueErr, setupErr, decodeErr); err != nil {
		return err
	}
	aboutGNB, err := ngapmsg.Encode[ngapType.RANConfigurationUpdate](ngapType.CriticalityPresentReject, ngapmsg.Get[ngapType.SupportedTAList](decoded))
	if err != nil {
		return err
	}

	before, err := censusOf(d)
	if err != nil {
		return err
	}
	for sent := 1; sent <= pairs; sent++ {
		w.Post(func() { send(aboutUE); send(aboutGNB) })
		if !w.Await(world.Patience, func() bool { return answers == sent }) {
			return errors.New("the AMF did not acknowledge a RAN Configuration Update")
		}
	}
	after, err := censusOf(d)
	if err != nil {
		return err
	}
	const pdus = 3 * pairs
	if after.InFree5GC-before.InFree5GC < pdus {
		return errors.New("the AMF's probe does not see allocations")
	}
	b.atMost("Allocations in the hooks per PDU that does not concern us", float64(after.InHooks-before.InHooks)/pdus, 0)
	b.note("%d PDUs, in and out, for each of which free5GC allocates %d times", pdus, (after.InFree5GC-before.InFree5GC)/pdus)
	return nil
}
