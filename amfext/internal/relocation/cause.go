package relocation

import (
	"github.com/free5gc/aper"
	"github.com/free5gc/ngap/ngapType"
	"github.com/free5gc/openapi/models"

	"github.com/free5gc/amf/cellproof/amfext/internal/stock"
	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

// causeForAMF converts a gNB's cause (TS 29.571 §5.4.4.12), or returns nil.
func causeForAMF(c *ngapType.Cause) *models.NgApCause {
	var value aper.Enumerated
	switch c.Present {
	case ngapType.CausePresentRadioNetwork:
		value = c.RadioNetwork.Value
	case ngapType.CausePresentTransport:
		value = c.Transport.Value
	case ngapType.CausePresentNas:
		value = c.Nas.Value
	case ngapType.CausePresentProtocol:
		value = c.Protocol.Value
	case ngapType.CausePresentMisc:
		value = c.Misc.Value
	default:
		return nil
	}
	return &models.NgApCause{Group: int32(c.Present), Value: int32(value)}
}

// causeForGNB is the inverse. It returns otherwise for a cause that NGAP lacks.
func causeForGNB(c *models.NgApCause, otherwise stock.Cause) ngapType.Cause {
	if c == nil {
		return stock.RadioCause(otherwise)
	}
	value := aper.Enumerated(c.Value)
	cause := ngapType.Cause{ // of which Present picks one
		Present: int(c.Group), RadioNetwork: &ngapType.CauseRadioNetwork{Value: value}, Transport: &ngapType.CauseTransport{Value: value},
		Nas: &ngapType.CauseNas{Value: value}, Protocol: &ngapType.CauseProtocol{Value: value}, Misc: &ngapType.CauseMisc{Value: value},
	}
	if cause.Present < ngapType.CausePresentRadioNetwork || cause.Present > ngapType.CausePresentMisc {
		return stock.RadioCause(otherwise)
	}
	if _, err := aper.MarshalWithParams(cause, causeParameters); err != nil {
		return stock.RadioCause(otherwise)
	}
	return cause
}

const causeParameters = "valueLB:0,valueUB:5"

// causeIn returns the cause in a PDU, or nil.
func causeIn(pdu []byte) *models.NgApCause {
	var cause ngapType.Cause
	if aper.UnmarshalWithParams(ngapie.Find(pdu, uint16(ngapType.ProtocolIEIDCause)), &cause, causeParameters) != nil {
		return nil
	}
	return causeForAMF(&cause)
}
