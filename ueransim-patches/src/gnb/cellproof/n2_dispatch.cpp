// SPDX-License-Identifier: AGPL-3.0-only

// Which NGAP messages the host takes, and which it leaves to UERANSIM.
#include "n2.hpp"
#include "ngap.hpp"

namespace nr::gnb
{

using namespace cellproof;

// Returns false for a PDU that UERANSIM is to handle.
bool N2::dispatch(Pdu &pdu, const Bytes &encoded)
{
    if (auto *request = CHOSEN(pdu, ASN_NGAP_NGAP_PDU, initiatingMessage))
    {
        switch (request->value.present)
        {
        case ASN_NGAP_InitiatingMessage__value_PR_InitialContextSetupRequest:
            onContextSetup(pdu);
            return true;
        case ASN_NGAP_InitiatingMessage__value_PR_UEContextReleaseCommand:
            onReleaseCommand(pdu);
            return true;
        case ASN_NGAP_InitiatingMessage__value_PR_HandoverRequest:
            onHandoverRequest(pdu, encoded);
            return true;
        case ASN_NGAP_InitiatingMessage__value_PR_ErrorIndication:
            onErrorIndication(pdu);
            return false;
        case ASN_NGAP_InitiatingMessage__value_PR_PDUSessionResourceSetupRequest:
            onSessionSetup(pdu);
            return true;
        case ASN_NGAP_InitiatingMessage__value_PR_PDUSessionResourceReleaseCommand:
            onSessionRelease(pdu);
            return false;
        case ASN_NGAP_InitiatingMessage__value_PR_UEContextModificationRequest:
            readUeParameters(findUe(pdu), pdu);
            return false;
        case ASN_NGAP_InitiatingMessage__value_PR_DownlinkRANStatusTransfer:
            onStatusTransfer(pdu);
            return true;
        case ASN_NGAP_InitiatingMessage__value_PR_Paging:
            onPaging(pdu);
            return true;
        default:
            return false;
        }
    }
    if (auto *success = CHOSEN(pdu, ASN_NGAP_NGAP_PDU, successfulOutcome))
    {
        switch (success->value.present)
        {
        case ASN_NGAP_SuccessfulOutcome__value_PR_HandoverCommand:
            onHandoverCommand(pdu);
            return true;
        case ASN_NGAP_SuccessfulOutcome__value_PR_HandoverCancelAcknowledge:
            raise(CELLPROOF_NG_HANDOVER_CANCEL_ACK, pdu);
            return true;
        case ASN_NGAP_SuccessfulOutcome__value_PR_PathSwitchRequestAcknowledge:
            onPathSwitchAck(pdu);
            return true;
        default:
            return false;
        }
    }
    switch (Need(CHOSEN(pdu, ASN_NGAP_NGAP_PDU, unsuccessfulOutcome), "outcome").value.present)
    {
    case ASN_NGAP_UnsuccessfulOutcome__value_PR_HandoverPreparationFailure:
        raise(CELLPROOF_NG_HANDOVER_PREPARATION_FAILURE, pdu);
        return true;
    case ASN_NGAP_UnsuccessfulOutcome__value_PR_PathSwitchRequestFailure:
        raise(CELLPROOF_NG_PATH_SWITCH_FAILURE, pdu);
        return true;
    default:
        return false;
    }
}

} // namespace nr::gnb
