package transfer

import "github.com/free5gc/ngap/ngapType"

// SetupRequest builds a PDU Session Resource Setup Request Transfer.
func SetupRequest(uplink Tunnel) ([]byte, error) { return SetupRequestWithRate(uplink, AMBRMbs) }

// SetupRequestWithRate is SetupRequest for a session whose AMBR is not the usual one.
func SetupRequestWithRate(uplink Tunnel, rateMbs uint16) ([]byte, error) {
	type value = ngapType.PDUSessionResourceSetupRequestTransferIEsValue
	var t ngapType.PDUSessionResourceSetupRequestTransfer
	add := func(id int64, v value) { // the zero criticality is "reject"
		t.ProtocolIEs.List = append(t.ProtocolIEs.List,
			ngapType.PDUSessionResourceSetupRequestTransferIEs{Id: ngapType.ProtocolIEID{Value: id}, Value: v})
	}
	add(ngapType.ProtocolIEIDPDUSessionAggregateMaximumBitRate, value{
		Present:                           ngapType.PDUSessionResourceSetupRequestTransferIEsPresentPDUSessionAggregateMaximumBitRate,
		PDUSessionAggregateMaximumBitRate: sessionRate(rateMbs),
	})
	add(ngapType.ProtocolIEIDULNGUUPTNLInformation, value{
		Present:               ngapType.PDUSessionResourceSetupRequestTransferIEsPresentULNGUUPTNLInformation,
		ULNGUUPTNLInformation: new(uplink.information()),
	})
	add(ngapType.ProtocolIEIDPDUSessionType, value{
		Present:        ngapType.PDUSessionResourceSetupRequestTransferIEsPresentPDUSessionType,
		PDUSessionType: &ngapType.PDUSessionType{Value: ngapType.PDUSessionTypePresentIpv4},
	})
	add(ngapType.ProtocolIEIDQosFlowSetupRequestList, value{
		Present:                 ngapType.PDUSessionResourceSetupRequestTransferIEsPresentQosFlowSetupRequestList,
		QosFlowSetupRequestList: &ngapType.QosFlowSetupRequestList{List: []ngapType.QosFlowSetupRequestItem{defaultFlow()}},
	})
	return encode(t)
}

func sessionRate(rateMbs uint16) *ngapType.PDUSessionAggregateMaximumBitRate {
	rate := ngapType.BitRate{Value: int64(rateMbs) * 1e6}
	return &ngapType.PDUSessionAggregateMaximumBitRate{PDUSessionAggregateMaximumBitRateDL: rate, PDUSessionAggregateMaximumBitRateUL: rate}
}

// ModifyRequest builds a PDU Session Resource Modify Request Transfer that changes the AMBR.
func ModifyRequest(rateMbs uint16) ([]byte, error) {
	var t ngapType.PDUSessionResourceModifyRequestTransfer
	t.ProtocolIEs.List = []ngapType.PDUSessionResourceModifyRequestTransferIEs{{
		Id: ngapType.ProtocolIEID{Value: ngapType.ProtocolIEIDPDUSessionAggregateMaximumBitRate},
		Value: ngapType.PDUSessionResourceModifyRequestTransferIEsValue{
			Present:                           ngapType.PDUSessionResourceModifyRequestTransferIEsPresentPDUSessionAggregateMaximumBitRate,
			PDUSessionAggregateMaximumBitRate: sessionRate(rateMbs),
		},
	}}
	return encode(t)
}

func defaultFlow() ngapType.QosFlowSetupRequestItem {
	const middlePriority = 8
	item := ngapType.QosFlowSetupRequestItem{QosFlowIdentifier: flow}
	item.QosFlowLevelQosParameters.QosCharacteristics = ngapType.QosCharacteristics{
		Present:       ngapType.QosCharacteristicsPresentNonDynamic5QI,
		NonDynamic5QI: &ngapType.NonDynamic5QIDescriptor{FiveQI: ngapType.FiveQI{Value: FiveQI}},
	}
	item.QosFlowLevelQosParameters.AllocationAndRetentionPriority.PriorityLevelARP.Value = middlePriority
	return item
}

// HandoverCommand builds a Handover Command Transfer without data forwarding.
func HandoverCommand() ([]byte, error) { return encode(ngapType.HandoverCommandTransfer{}) }

// ForwardingHandoverCommand builds a Handover Command Transfer that has the source forward on a tunnel.
func ForwardingHandoverCommand(forwarding Tunnel) ([]byte, error) {
	return encode(ngapType.HandoverCommandTransfer{
		DLForwardingUPTNLInformation: new(forwarding.information()),
		QosFlowToBeForwardedList:     &ngapType.QosFlowToBeForwardedList{List: []ngapType.QosFlowToBeForwardedItem{{QosFlowIdentifier: flow}}},
	})
}

// PathSwitchAcknowledge builds a Path Switch Request Acknowledge Transfer.
func PathSwitchAcknowledge(uplink Tunnel) ([]byte, error) {
	return encode(ngapType.PathSwitchRequestAcknowledgeTransfer{ULNGUUPTNLInformation: new(uplink.information())})
}

// ReleaseCommand builds a PDU Session Resource Release Command Transfer.
func ReleaseCommand() ([]byte, error) {
	return encode(ngapType.PDUSessionResourceReleaseCommandTransfer{Cause: ngapType.Cause{
		Present: ngapType.CausePresentNas,
		Nas:     &ngapType.CauseNas{Value: ngapType.CauseNasPresentNormalRelease},
	}})
}

// ReadSetupResponse returns the downlink tunnel in a PDU Session Resource
// Setup Response Transfer.
func ReadSetupResponse(b []byte) (Tunnel, error) {
	t, err := decode[ngapType.PDUSessionResourceSetupResponseTransfer](b)
	if err != nil {
		return Tunnel{}, err
	}
	return readTunnel(&t.DLQosFlowPerTNLInformation.UPTransportLayerInformation)
}

// ReadHandoverRequired checks a Handover Required Transfer.
func ReadHandoverRequired(b []byte) error {
	_, err := OffersDirectPath(b)
	return err
}

// OffersDirectPath reports whether a Handover Required Transfer says that the
// source can forward straight to the target.
func OffersDirectPath(b []byte) (bool, error) {
	t, err := decode[ngapType.HandoverRequiredTransfer](b)
	return t.DirectForwardingPathAvailability != nil, err
}

// ReadHandoverRequestAcknowledge returns the target's downlink tunnel.
func ReadHandoverRequestAcknowledge(b []byte) (Tunnel, error) {
	t, err := decode[ngapType.HandoverRequestAcknowledgeTransfer](b)
	if err != nil {
		return Tunnel{}, err
	}
	return readTunnel(&t.DLNGUUPTNLInformation)
}

// ReadOfferedForwarding returns the tunnel on which a Handover Request
// Acknowledge Transfer takes forwarded packets. It is unset if there is none.
func ReadOfferedForwarding(b []byte) (Tunnel, error) {
	t, err := decode[ngapType.HandoverRequestAcknowledgeTransfer](b)
	if err != nil || t.DLForwardingUPTNLInformation == nil {
		return Tunnel{}, err
	}
	return readTunnel(t.DLForwardingUPTNLInformation)
}

// ReadPathSwitchRequest returns the target's downlink tunnel.
func ReadPathSwitchRequest(b []byte) (Tunnel, error) {
	t, err := decode[ngapType.PathSwitchRequestTransfer](b)
	if err != nil {
		return Tunnel{}, err
	}
	return readTunnel(&t.DLNGUUPTNLInformation)
}
