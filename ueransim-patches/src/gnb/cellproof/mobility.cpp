// SPDX-License-Identifier: AGPL-3.0-only

#include "mobility.hpp"

#include <utility>

namespace nr::gnb
{

// How long a handover has to complete before the same measurements may cause another.
static constexpr int64_t RETRY_MS = 1000;

// Event A3: a neighbour is better than the serving cell by more than the hysteresis (TS 38.331, 5.5.4.4).
static const Neighbour *BestNeighbour(const cellproof::Dcch &report, const Settings &settings)
{
    const Neighbour *best = nullptr;
    int toBeat = report.servingDbm + settings.hysteresis;
    for (auto &level : report.neighbours)
        for (auto &neighbour : settings.neighbours)
            if (level.pci == cellproof::PciOf(neighbour.nci) && level.dbm > toBeat)
            {
                best = &neighbour;
                toBeat = level.dbm;
            }
    return best;
}

std::optional<Handover> Mobility::onReport(const cellproof::Dcch &report, const Settings &settings, bool hasRoom)
{
    int64_t now = cellproof::Now();
    m_reports = true;

    if (auto *best = BestNeighbour(report, settings); best != m_best)
    {
        m_best = best;
        m_bestSince = now;
        m_triedXn = false;
    }

    if (!hasRoom)
        return {};
    auto decision = std::exchange(m_forced, std::nullopt);
    if (!decision && m_best && now - m_bestSince >= settings.timeToTriggerMs && now >= m_quietUntil)
        decision = Handover{m_best, m_best->hasXn && !m_triedXn};
    if (decision)
    {
        m_quietUntil = now + RETRY_MS;
        m_triedXn = m_triedXn || decision->overXn;
    }
    return decision;
}

} // namespace nr::gnb
