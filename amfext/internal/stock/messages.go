package stock

import (
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

// The messages that have a hook (TS 38.413 §9.4.3).
const (
	NGSetupRequest  = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeNGSetup)
	NGSetupResponse = ngapie.Successful | ngapie.Message(ngapType.ProcedureCodeNGSetup)

	InitialUEMessage            = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeInitialUEMessage)
	UplinkNASTransport          = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeUplinkNASTransport)
	NASNonDelivery              = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeNASNonDeliveryIndication)
	DownlinkNASTransport        = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeDownlinkNASTransport)
	InitialContextSetupRequest  = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeInitialContextSetup)
	InitialContextSetupResponse = ngapie.Successful | ngapie.Message(ngapType.ProcedureCodeInitialContextSetup)
	ReleaseRequest              = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeUEContextReleaseRequest)
	ReleaseComplete             = ngapie.Successful | ngapie.Message(ngapType.ProcedureCodeUEContextRelease)
	ErrorIndication             = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeErrorIndication)

	HandoverRequired        = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeHandoverPreparation)
	HandoverCommand         = ngapie.Successful | ngapie.Message(ngapType.ProcedureCodeHandoverPreparation)
	HandoverRequest         = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeHandoverResourceAllocation)
	HandoverAcknowledge     = ngapie.Successful | ngapie.Message(ngapType.ProcedureCodeHandoverResourceAllocation)
	HandoverFailure         = ngapie.Unsuccessful | ngapie.Message(ngapType.ProcedureCodeHandoverResourceAllocation)
	HandoverNotify          = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeHandoverNotification)
	UplinkRANStatusTransfer = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeUplinkRANStatusTransfer)
	HandoverCancel          = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeHandoverCancel)

	PathSwitchRequest     = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodePathSwitchRequest)
	PathSwitchFailure     = ngapie.Unsuccessful | ngapie.Message(ngapType.ProcedureCodePathSwitchRequest)
	PathSwitchAcknowledge = ngapie.Successful | ngapie.Message(ngapType.ProcedureCodePathSwitchRequest)
)

// The IEs that hooks read or replace.
const (
	IDAMF          = uint16(ngapType.ProtocolIEIDAMFUENGAPID)
	IDRAN          = uint16(ngapType.ProtocolIEIDRANUENGAPID)
	IDNAS          = uint16(ngapType.ProtocolIEIDNASPDU)
	IDSTMSI        = uint16(ngapType.ProtocolIEIDFiveGSTMSI)
	IDSecurityKey  = uint16(ngapType.ProtocolIEIDSecurityKey)
	IDCapabilities = uint16(ngapType.ProtocolIEIDUESecurityCapabilities)
)

// AMFID returns the AMF UE NGAP ID by which a PDU names its UE.
func AMFID(pdu []byte) (int64, bool) { return ngapie.FindID(pdu, AMFIDIn(ngapie.MessageOf(pdu))) }

// AMFIDIn returns the IE that has that ID in a message.
func AMFIDIn(message ngapie.Message) uint16 {
	if message == PathSwitchRequest {
		return uint16(ngapType.ProtocolIEIDSourceAMFUENGAPID)
	}
	return IDAMF
}

// Overwrite returns pdu with another value for an IE, or as it is if it is malformed.
func Overwrite(pdu []byte, id uint16, value []byte) []byte {
	if changed, err := ngapie.Put(pdu, id, value); err == nil {
		return changed
	}
	return pdu
}
