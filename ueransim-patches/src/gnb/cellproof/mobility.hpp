// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "settings.hpp"

#include <lib/cellproof/rrc.hpp>

namespace nr::gnb
{

struct Handover
{
    const Neighbour *target;
    bool overXn;
};

// Decides when one UE is to leave, from its measurement reports.
class Mobility
{
  public:
    // Whether the UE has ever reported. A stock UE does not.
    [[nodiscard]] bool reports() const
    {
        return m_reports;
    }

    // Overrides the next decision. It waits for a report, because that carries the UE's challenge.
    void force(Handover handover)
    {
        m_forced = handover;
    }

    // While the gNB has no room for another handover, a decision waits for a later report.
    std::optional<Handover> onReport(const cellproof::Dcch &report, const Settings &settings, bool hasRoom);

  private:
    bool m_reports{};
    std::optional<Handover> m_forced;
    const Neighbour *m_best{};
    int64_t m_bestSince{};
    // Since then. The UE is still here, so that failed; N2 needs neither the Xn link nor this gNB's NH.
    bool m_triedXn{};
    int64_t m_quietUntil{};
};

} // namespace nr::gnb
