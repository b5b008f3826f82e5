// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include <map>

#include <lib/cellproof/air.hpp>

namespace nr::gnb
{

// A cell's side of the simulated radio: who is in range, and how to reach them.
class Cell
{
  public:
    Cell(cellproof::Air &air, Vector3 position) : m_air{air}, m_position{position}
    {
    }

    // Answers a heartbeat. Returns true for any other frame from a terminal in range.
    bool hear(const cellproof::Frame &frame);
    void send(uint64_t terminal, const cellproof::Frame &frame) const;
    void broadcast(const cellproof::Frame &frame) const;
    // Call it with each SIB1. The MIB never changes, so it goes to a new terminal, and then about once a second.
    void offerMib(const cellproof::Bytes &mib);
    // Forgets the terminals that fell silent, and returns them.
    std::vector<uint64_t> expire();
    // True once in each period of the system information.
    bool beaconDue();

  private:
    struct Terminal
    {
        InetAddress address;
        int64_t lastHeard;
        unsigned beacons;
    };

    cellproof::Air &m_air;
    Vector3 m_position;
    std::map<uint64_t, Terminal> m_terminals;
    int64_t m_nextBeacon{};
};

} // namespace nr::gnb
