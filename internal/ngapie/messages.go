package ngapie

import (
	"encoding/binary"

	"github.com/free5gc/ngap/ngapType"
)

// Message names one NGAP message by its outcome and procedure code.
type Message uint16

// The outcomes, to be combined with a procedure code of ngapType.
const (
	Initiating   Message = 0x0000
	Successful   Message = 0x2000
	Unsuccessful Message = 0x4000
)

// The messages that Cellproof looks at (TS 38.413 §9.4.3).
const (
	NGSetupRequest  = Initiating | Message(ngapType.ProcedureCodeNGSetup)
	NGSetupResponse = Successful | Message(ngapType.ProcedureCodeNGSetup)

	InitialUEMessage            = Initiating | Message(ngapType.ProcedureCodeInitialUEMessage)
	UplinkNASTransport          = Initiating | Message(ngapType.ProcedureCodeUplinkNASTransport)
	NASNonDelivery              = Initiating | Message(ngapType.ProcedureCodeNASNonDeliveryIndication)
	DownlinkNASTransport        = Initiating | Message(ngapType.ProcedureCodeDownlinkNASTransport)
	InitialContextSetupRequest  = Initiating | Message(ngapType.ProcedureCodeInitialContextSetup)
	InitialContextSetupResponse = Successful | Message(ngapType.ProcedureCodeInitialContextSetup)
	ReleaseRequest              = Initiating | Message(ngapType.ProcedureCodeUEContextReleaseRequest)
	ReleaseCommand              = Initiating | Message(ngapType.ProcedureCodeUEContextRelease)
	ReleaseComplete             = Successful | Message(ngapType.ProcedureCodeUEContextRelease)
	ErrorIndication             = Initiating | Message(ngapType.ProcedureCodeErrorIndication)

	HandoverRequired        = Initiating | Message(ngapType.ProcedureCodeHandoverPreparation)
	HandoverCommand         = Successful | Message(ngapType.ProcedureCodeHandoverPreparation)
	HandoverRequest         = Initiating | Message(ngapType.ProcedureCodeHandoverResourceAllocation)
	HandoverAcknowledge     = Successful | Message(ngapType.ProcedureCodeHandoverResourceAllocation)
	HandoverFailure         = Unsuccessful | Message(ngapType.ProcedureCodeHandoverResourceAllocation)
	HandoverNotify          = Initiating | Message(ngapType.ProcedureCodeHandoverNotification)
	UplinkRANStatusTransfer = Initiating | Message(ngapType.ProcedureCodeUplinkRANStatusTransfer)
	HandoverCancel          = Initiating | Message(ngapType.ProcedureCodeHandoverCancel)

	PathSwitchRequest     = Initiating | Message(ngapType.ProcedureCodePathSwitchRequest)
	PathSwitchFailure     = Unsuccessful | Message(ngapType.ProcedureCodePathSwitchRequest)
	PathSwitchAcknowledge = Successful | Message(ngapType.ProcedureCodePathSwitchRequest)
)

// MessageOf reads a PDU's header.
func MessageOf(pdu []byte) Message {
	if len(pdu) < pduHeaderSize {
		return 0xffff
	}
	// The other bits of the first octet are padding, which decoders skip.
	return Message(binary.BigEndian.Uint16(pdu)) & 0x60ff
}

// AMFID returns the AMF UE NGAP ID by which a PDU names its UE.
func AMFID(pdu []byte) (int64, bool) { return FindID(pdu, AMFIDIn(MessageOf(pdu))) }

// AMFIDIn returns the IE that has that ID in a message.
func AMFIDIn(message Message) uint16 {
	if message == PathSwitchRequest {
		return uint16(ngapType.ProtocolIEIDSourceAMFUENGAPID)
	}
	return uint16(ngapType.ProtocolIEIDAMFUENGAPID)
}
