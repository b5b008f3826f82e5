package transfer

import "github.com/free5gc/ngap/ngapType"

// ReadSetupRequest returns the uplink tunnel in a PDU Session Resource Setup
// Request Transfer, which a Handover Request carries too.
func ReadSetupRequest(b []byte) (Tunnel, error) {
	t, err := decode[ngapType.PDUSessionResourceSetupRequestTransfer](b)
	if err != nil {
		return Tunnel{}, err
	}
	var uplink *ngapType.UPTransportLayerInformation
	for _, ie := range t.ProtocolIEs.List {
		if ie.Id.Value == ngapType.ProtocolIEIDULNGUUPTNLInformation {
			uplink = ie.Value.ULNGUUPTNLInformation
		}
	}
	return readTunnel(uplink)
}

// ReadPathSwitchAcknowledge returns the uplink tunnel in a Path Switch Request
// Acknowledge Transfer.
func ReadPathSwitchAcknowledge(b []byte) (Tunnel, error) {
	t, err := decode[ngapType.PathSwitchRequestAcknowledgeTransfer](b)
	if err != nil {
		return Tunnel{}, err
	}
	return readTunnel(t.ULNGUUPTNLInformation)
}

// SetupResponse builds a PDU Session Resource Setup Response Transfer.
func SetupResponse(downlink Tunnel) ([]byte, error) {
	var t ngapType.PDUSessionResourceSetupResponseTransfer
	t.DLQosFlowPerTNLInformation.UPTransportLayerInformation = downlink.information()
	t.DLQosFlowPerTNLInformation.AssociatedQosFlowList.List = []ngapType.AssociatedQosFlowItem{{QosFlowIdentifier: flow}}
	return encode(t)
}

// HandoverRequired builds a Handover Required Transfer without data forwarding.
func HandoverRequired() ([]byte, error) { return encode(ngapType.HandoverRequiredTransfer{}) }

// DirectHandoverRequired builds one that has a direct path to the target.
func DirectHandoverRequired() ([]byte, error) {
	return encode(ngapType.HandoverRequiredTransfer{DirectForwardingPathAvailability: &ngapType.DirectForwardingPathAvailability{}})
}

// HandoverRequestAcknowledge builds a Handover Request Acknowledge Transfer.
func HandoverRequestAcknowledge(downlink Tunnel) ([]byte, error) {
	return ForwardingAcknowledge(downlink, Tunnel{})
}

// ForwardingAcknowledge builds one that takes forwarded packets, if forwarding is set.
func ForwardingAcknowledge(downlink, forwarding Tunnel) ([]byte, error) {
	t := ngapType.HandoverRequestAcknowledgeTransfer{DLNGUUPTNLInformation: downlink.information()}
	accepted := ngapType.QosFlowItemWithDataForwarding{QosFlowIdentifier: flow}
	if forwarding.Addr.IsValid() {
		t.DLForwardingUPTNLInformation, accepted.DataForwardingAccepted = new(forwarding.information()), &ngapType.DataForwardingAccepted{}
	}
	t.QosFlowSetupResponseList.List = []ngapType.QosFlowItemWithDataForwarding{accepted}
	return encode(t)
}

// ReadHandoverCommand returns the forwarding tunnel in a Handover Command
// Transfer. It is an error if there is none.
func ReadHandoverCommand(b []byte) (Tunnel, error) {
	t, err := decode[ngapType.HandoverCommandTransfer](b)
	if err != nil {
		return Tunnel{}, err
	}
	return readTunnel(t.DLForwardingUPTNLInformation)
}

// ReleaseResponse builds a PDU Session Resource Release Response Transfer.
func ReleaseResponse() ([]byte, error) {
	return encode(ngapType.PDUSessionResourceReleaseResponseTransfer{})
}

// ModifyResponse builds a PDU Session Resource Modify Response Transfer that moves no tunnel.
func ModifyResponse() ([]byte, error) {
	return encode(ngapType.PDUSessionResourceModifyResponseTransfer{})
}

// PathSwitchRequest builds a Path Switch Request Transfer.
func PathSwitchRequest(downlink Tunnel) ([]byte, error) {
	t := ngapType.PathSwitchRequestTransfer{DLNGUUPTNLInformation: downlink.information()}
	t.QosFlowAcceptedList.List = []ngapType.QosFlowAcceptedItem{{QosFlowIdentifier: flow}}
	return encode(t)
}
