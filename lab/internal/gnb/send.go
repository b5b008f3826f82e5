package gnb

import (
	"bytes"

	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
	"github.com/free5gc/amf/cellproof/internal/ngapmsg"
	"github.com/free5gc/amf/cellproof/lab/internal/transfer"
	"github.com/free5gc/amf/cellproof/protocol/prim"
)

const (
	reject = ngapType.CriticalityPresentReject
	ignore = ngapType.CriticalityPresentIgnore

	extensible = "valueExt"
)

// A transparent container holds NR RRC, which the lab's is not. So each starts
// with the emptiest valid message of TS 38.331 §11.2.2, and ours follows it.
var (
	emptyHandoverPreparation = []byte{0x00, 0x00}
	emptyHandoverCommand     = []byte{0x00, 0x10, 0x00}
)

func (g *GNB) sendNonUE(action prim.Message) {
	a := g.amfs[action.Peer]
	if action.Kind == prim.NGPrivate {
		g.write(a, nil, ngapie.Private(action.Container), nil)
		return
	}
	pdu, err := ngapmsg.SetupRequest(g.ID, g.Name, g.TAC, a.TAC)
	g.write(a, action.Container, pdu, err)
}

func (g *GNB) sendUE(c *ueContext, action prim.Message) {
	// Before the AMF's first answer, there is nothing to ask it to release.
	if c.amfID == unknownID && action.Kind != prim.NGInitialUE {
		return
	}
	pdu, err := g.encode(c, action)
	g.write(c.amf, action.Container, pdu, err)
}

func (c *ueContext) ids() (*ngapType.AMFUENGAPID, *ngapType.RANUENGAPID) {
	return &ngapType.AMFUENGAPID{Value: c.amfID}, &ngapType.RANUENGAPID{Value: int64(c.id)}
}

func (g *GNB) encode(c *ueContext, action prim.Message) ([]byte, error) {
	amfID, ranID := c.ids()
	location, lax := ngapmsg.Location(g.Cell().Cell, g.TAC), ngapmsg.Ignore
	switch action.Kind {
	case prim.NGInitialUE:
		return ngapmsg.Encode[ngapType.InitialUEMessage](ignore, ranID, &ngapType.NASPDU{Value: action.Data}, location,
			lax(&ngapType.RRCEstablishmentCause{Value: ngapType.RRCEstablishmentCausePresentMoSignalling}),
			sTMSIOf(c.sTMSI), lax(&ngapType.UEContextRequest{}))
	case prim.NGUplinkNAS:
		return ngapmsg.Encode[ngapType.UplinkNASTransport](ignore, amfID, ranID, &ngapType.NASPDU{Value: action.Data}, lax(location))
	case prim.NGContextSetupResponse:
		return c.contextSetupResponse()
	case prim.NGHandoverRequired:
		return g.handoverRequired(c, action.Cell)
	case prim.NGHandoverRequestAck:
		return c.handoverAcknowledge(action.Data)
	case prim.NGHandoverFailure:
		return ngapmsg.Encode[ngapType.HandoverFailure](reject, lax(amfID),
			lax(ngapmsg.Cause(ngapType.CauseRadioNetworkPresentNoRadioResourcesAvailableInTargetCell)))
	case prim.NGHandoverNotify:
		return ngapmsg.Encode[ngapType.HandoverNotify](ignore, amfID, ranID, lax(location))
	case prim.NGHandoverCancel:
		return ngapmsg.Encode[ngapType.HandoverCancel](reject, amfID, ranID,
			lax(ngapmsg.Cause(ngapType.CauseRadioNetworkPresentHandoverCancelled)))
	case prim.NGPathSwitch:
		return g.pathSwitch(c, location)
	case prim.NGStatusTransfer:
		return ngapmsg.Encode[ngapType.UplinkRANStatusTransfer](ignore, amfID, ranID, statusOf(action.Data))
	}
	var sessions *ngapType.PDUSessionResourceListCxtRelReq
	if len(c.sessions) > 0 {
		sessions = &ngapType.PDUSessionResourceListCxtRelReq{}
	}
	for _, s := range c.sessions {
		sessions.List = append(sessions.List, ngapType.PDUSessionResourceItemCxtRelReq{PDUSessionID: s.ie()})
	}
	cause := ngapType.CauseRadioNetworkPresentReleaseDueToNgranGeneratedReason
	if action.Name == prim.UserInactivity {
		cause = ngapType.CauseRadioNetworkPresentUserInactivity
	}
	return ngapmsg.Encode[ngapType.UEContextReleaseRequest](ignore, amfID, ranID, sessions, lax(ngapmsg.Cause(cause)))
}

func sTMSIOf(b []byte) *ngapType.FiveGSTMSI {
	if len(b) != 6 {
		return nil
	}
	setAndPointer := uint64(b[0])<<8 | uint64(b[1])
	return &ngapType.FiveGSTMSI{
		AMFSetID:   ngapType.AMFSetID{Value: ngapmsg.Bits(setAndPointer>>6, 10)},
		AMFPointer: ngapType.AMFPointer{Value: ngapmsg.Bits(setAndPointer, 6)},
		FiveGTMSI:  ngapType.FiveGTMSI{Value: b[2:]},
	}
}

// packSTMSI is the inverse of sTMSIOf.
func packSTMSI(id *ngapType.FiveGSTMSI) []byte {
	setAndPointer := ngapmsg.Number(id.AMFSetID.Value)<<6 | ngapmsg.Number(id.AMFPointer.Value)
	return append([]byte{byte(setAndPointer >> 8), byte(setAndPointer)}, id.FiveGTMSI.Value...)
}

func (g *GNB) handoverRequired(c *ueContext, cell prim.Cell) ([]byte, error) {
	build := transfer.DirectHandoverRequired
	if g.NoForwarding {
		build = transfer.HandoverRequired
	}
	t, err := build()
	if err != nil {
		return nil, err
	}
	var sessions ngapType.PDUSessionResourceListHORqd
	for _, s := range c.sessions {
		sessions.List = append(sessions.List, ngapType.PDUSessionResourceItemHORqd{PDUSessionID: s.ie(), HandoverRequiredTransfer: t})
	}
	forTarget := ngapType.SourceNGRANNodeToTargetNGRANNodeTransparentContainer{
		RRCContainer: ngapType.RRCContainer{Value: bytes.Clone(emptyHandoverPreparation)},
		TargetCellID: ngapmsg.CGI(cell.Cell),

		PDUSessionResourceInformationList: g.proposeForwarding(c),
	}
	forTarget.UEHistoryInformation.List = []ngapType.LastVisitedCellItem{{LastVisitedCellInformation: ngapType.LastVisitedCellInformation{
		Present:   ngapType.LastVisitedCellInformationPresentNGRANCell,
		NGRANCell: &ngapType.LastVisitedNGRANCellInformation{GlobalCellID: ngapmsg.CGI(g.Cell().Cell)},
	}}}
	transparent, err := aper.MarshalWithParams(forTarget, extensible)
	if err != nil {
		return nil, err
	}
	target := g.Neighbour(cell.Cell)
	amfID, ranID := c.ids()
	return ngapmsg.Encode[ngapType.HandoverRequired](reject, amfID, ranID,
		&ngapType.HandoverType{Value: ngapType.HandoverTypePresentIntra5gs},
		ngapmsg.Ignore(ngapmsg.Cause(ngapType.CauseRadioNetworkPresentHandoverDesirableForRadioReason)),
		&ngapType.TargetID{Present: ngapType.TargetIDPresentTargetRANNodeID, TargetRANNodeID: &ngapType.TargetRANNodeID{
			GlobalRANNodeID: *ngapmsg.Node(target.ID), SelectedTAI: ngapmsg.TAI(cell.PLMN, target.TAC),
		}},
		&sessions,
		&ngapType.SourceToTargetTransparentContainer{Value: transparent})
}

func (c *ueContext) handoverAcknowledge(command []byte) ([]byte, error) {
	var sessions ngapType.PDUSessionResourceAdmittedList
	for _, s := range c.sessions {
		t, err := transfer.ForwardingAcknowledge(s.downlink, s.forwarded)
		if err != nil {
			return nil, err
		}
		sessions.List = append(sessions.List, ngapType.PDUSessionResourceAdmittedItem{PDUSessionID: s.ie(), HandoverRequestAcknowledgeTransfer: t})
	}
	transparent, err := aper.MarshalWithParams(ngapType.TargetNGRANNodeToSourceNGRANNodeTransparentContainer{
		RRCContainer: ngapType.RRCContainer{Value: append(bytes.Clone(emptyHandoverCommand), command...)},
	}, extensible)
	if err != nil {
		return nil, err
	}
	amfID, ranID := c.ids()
	return ngapmsg.Encode[ngapType.HandoverRequestAcknowledge](reject, ngapmsg.Ignore(amfID), ngapmsg.Ignore(ranID),
		ngapmsg.Ignore(&sessions), &ngapType.TargetToSourceTransparentContainer{Value: transparent})
}

func (g *GNB) pathSwitch(c *ueContext, location *ngapType.UserLocationInformation) ([]byte, error) {
	var sessions ngapType.PDUSessionResourceToBeSwitchedDLList
	for _, s := range c.sessions {
		t, err := transfer.PathSwitchRequest(s.downlink)
		if err != nil {
			return nil, err
		}
		sessions.List = append(sessions.List, ngapType.PDUSessionResourceToBeSwitchedDLItem{PDUSessionID: s.ie(), PathSwitchRequestTransfer: t})
	}
	capabilities := c.capabilities
	if g.FalseCapabilities {
		capabilities.NRintegrityProtectionAlgorithms.Value = ngapmsg.Bits(0, 16)
	}
	amfID, ranID := c.ids()
	return ngapmsg.Encode[ngapType.PathSwitchRequest](reject, ranID, amfID, ngapmsg.Ignore(location), ngapmsg.Ignore(&capabilities), &sessions)
}
