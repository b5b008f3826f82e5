// SPDX-License-Identifier: AGPL-3.0-only

// System information. A cell sends SIB1 six times a second, which is more often than a UE needs to verify it.
#include "host.hpp"

namespace nr::ue
{

using namespace cellproof;

// A cell that verified is read again this often, and before any decision that rests on it.
static constexpr int64_t REREAD_MS = 450;
// A signed SIB1 that has waited in the UE for longer could be stale through no fault of its cell.
static constexpr int64_t LONGEST_WAIT_MS = 300;

// The first two bits of a BCCH-DL-SCH-Message (TS 38.331, 6.2.1) tell, without the cost of decoding it.
static bool IsSib1(const Bytes &pdu)
{
    return !pdu.empty() && pdu.front() >> 6 == 1;
}

void Host::onSystemInformation(int peer, const Frame &frame)
{
    if (!IsSib1(frame.data))
        if (auto warning = DecodeWarning(frame.data))
            return onWarning(peer, *warning);

    Transmitter &transmitter = m_transmitters.at(peer);
    transmitter.unreadSib1 = frame.data;
    transmitter.sib1Arrived = frame.arrived;
    if (transmitter.isRejected() || transmitter.sib1.body.empty())
        readSib1(peer);
}

// Gives the library a transmitter's latest SIB1, if it has not had it yet.
void Host::readSib1(int peer)
{
    Transmitter &transmitter = m_transmitters.at(peer);
    if (transmitter.unreadSib1.empty())
        return;
    Sib1 sib1 = DecodeSib1(std::exchange(transmitter.unreadSib1, {}));
    if (!sib1.container.empty() && !transmitter.isRejected() && Now() - transmitter.sib1Arrived > LONGEST_WAIT_MS)
        return;

    Message heard{CELLPROOF_SIB1};
    heard.peer = peer;
    heard.cell = CellOf(sib1.plmn, sib1.nci);
    heard.data = sib1.body;
    heard.container = sib1.container;
    transmitter.sib1 = std::move(sib1);
    transmitter.sib1Due = Now() + REREAD_MS;
    raise(heard);
}

void Host::readSib1sDueBy(int64_t time)
{
    for (auto &entry : m_transmitters)
        if (entry.second.sib1Due <= time)
            m_journal.guard([&] { readSib1(entry.first); });
}

void Host::readEverySib1()
{
    listen(m_broadcasts);
    readSib1sDueBy(INT64_MAX);
}

// A UE reads the other system information of its own cell only.
void Host::onWarning(int peer, const Warning &warning)
{
    if (peer != m_base.shCtx.currentCell.get().cellId)
        return;
    readSib1(peer); // it has the chain of keys that the warning is signed under
    Message heard{CELLPROOF_OTHER_SI};
    heard.peer = peer;
    heard.data = warning.body;
    heard.container = warning.container;
    raise(heard);
}

void Host::showWarning(const Message &accepted)
{
    std::string text = DecodeWarning(accepted.data).value().text;
    if (std::exchange(m_lastWarning, text) == text)
        m_journal.count("warning");
    else
        m_journal.note("warning", "cell[" + NciText(accepted.cell.nci) + "] " + text);
}

} // namespace nr::ue
