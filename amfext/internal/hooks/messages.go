package hooks

import (
	"github.com/free5gc/ngap/ngapType"

	"github.com/free5gc/amf/cellproof/internal/ngapie"
)

// The messages that have a hook (TS 38.413 §9.4.3).
const (
	ngSetupRequest  = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeNGSetup)
	ngSetupResponse = ngapie.Successful | ngapie.Message(ngapType.ProcedureCodeNGSetup)

	initialUEMessage            = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeInitialUEMessage)
	uplinkNASTransport          = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeUplinkNASTransport)
	downlinkNASTransport        = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeDownlinkNASTransport)
	initialContextSetupRequest  = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeInitialContextSetup)
	initialContextSetupResponse = ngapie.Successful | ngapie.Message(ngapType.ProcedureCodeInitialContextSetup)
	releaseRequest              = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeUEContextReleaseRequest)
	releaseComplete             = ngapie.Successful | ngapie.Message(ngapType.ProcedureCodeUEContextRelease)
	errorIndication             = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeErrorIndication)

	handoverRequired    = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeHandoverPreparation)
	handoverCommand     = ngapie.Successful | ngapie.Message(ngapType.ProcedureCodeHandoverPreparation)
	handoverRequest     = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeHandoverResourceAllocation)
	handoverAcknowledge = ngapie.Successful | ngapie.Message(ngapType.ProcedureCodeHandoverResourceAllocation)
	handoverFailure     = ngapie.Unsuccessful | ngapie.Message(ngapType.ProcedureCodeHandoverResourceAllocation)
	handoverNotify      = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeHandoverNotification)
	handoverCancel      = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodeHandoverCancel)

	pathSwitchRequest     = ngapie.Initiating | ngapie.Message(ngapType.ProcedureCodePathSwitchRequest)
	pathSwitchAcknowledge = ngapie.Successful | ngapie.Message(ngapType.ProcedureCodePathSwitchRequest)
)

// The IEs that hooks read or replace.
const (
	idAMF          = uint16(ngapType.ProtocolIEIDAMFUENGAPID)
	idRAN          = uint16(ngapType.ProtocolIEIDRANUENGAPID)
	idNAS          = uint16(ngapType.ProtocolIEIDNASPDU)
	idSTMSI        = uint16(ngapType.ProtocolIEIDFiveGSTMSI)
	idSecurityKey  = uint16(ngapType.ProtocolIEIDSecurityKey)
	idCapabilities = uint16(ngapType.ProtocolIEIDUESecurityCapabilities)
)
