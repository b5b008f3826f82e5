// SPDX-License-Identifier: AGPL-3.0-only

// The host's nr-cli commands.
#include "host.hpp"

#include <algorithm>

namespace nr::gnb
{

using namespace cellproof;

std::vector<Command> Host::commands()
{
    return {
        {"handover", " <ue-id|all> <n2|xn> <nci>", "Hand a UE over to a neighbour cell", 3,
         [this](auto &arguments) { return forceHandover(arguments); }},
        {"protection", "", "Show the cell's keys, defences and counted events", 0,
         [this](auto &) {
             return status(0) + "packets-dropped-when-behind: " +
                    std::to_string(m_mailbox.droppedPackets() + m_n3.droppedPackets()) + "\n" + m_journal.toYaml();
         }},
        {"ue-protection", " <ue-id>", "Show one UE's defences and key state", 1,
         [this](auto &arguments) { return status(findUe(arguments[0])); }},
        // UERANSIM's own would wait for the AMF's answer for ever.
        {"ue-release", " <ue-id>", "", 1,
         [this](auto &arguments) {
             raise(Message{CELLPROOF_RELEASE, findUe(arguments[0])});
             return "Release requested";
         }},
    };
}

std::string Host::forceHandover(const Arguments &arguments)
{
    const std::string &who = arguments[0], &kind = arguments[1];
    if (kind != "n2" && kind != "xn")
        throw std::runtime_error("The kind of handover is n2 or xn, not '" + kind + "'");

    int64_t nci = ParseNumber(arguments[2], 0, 0xFFFFFFFFF);
    auto &neighbours = m_settings.neighbours;
    auto target = std::find_if(neighbours.begin(), neighbours.end(), [nci](auto &cell) { return cell.nci == nci; });
    if (target == neighbours.end())
        throw std::runtime_error("Cell " + NciText(nci) + " is not in cellproof.neighbours");
    if (kind == "xn" && !target->hasXn)
        throw std::runtime_error("Neighbour " + NciText(nci) + " has no xn address");
    Handover handover{&*target, kind == "xn"};

    int count = 0;
    int64_t only = who == "all" ? 0 : ParseNumber(who, 1, INT32_MAX);
    for (auto &[ue, link] : m_links)
    {
        // A UE that came by handover can do another, even if its first report is still to come.
        bool able = link.mobility.reports() || ue >= CELLPROOF_FIRST_ADMITTED_UE;
        if (ue == only && !able)
            throw std::runtime_error("UE " + who + " sends no measurement reports: it is stock, or not secured yet");
        if (able && (only == 0 || ue == only))
        {
            link.mobility.force(handover);
            count++;
        }
    }
    if (count == 0)
        throw std::runtime_error(only ? "No UE has the ID " + who + "; see ue-list" : "No UE here can hand over");
    return "Handing over " + std::to_string(count) + " UE(s) at their next measurement report";
}

uint32_t Host::findUe(const std::string &argument)
{
    auto ue = static_cast<uint32_t>(ParseNumber(argument, 1, INT32_MAX));
    if (Link *link = findLink(ue); !link || !link->open)
        throw std::runtime_error("No UE has the ID " + argument + "; see ue-list");
    return ue;
}

std::string Host::status(uint32_t ue)
{
    std::string yaml;
    for (auto &action : m_node.handle(Message{CELLPROOF_STATUS, ue}))
        yaml += action.text;
    return ue == 0 ? yaml : yaml + m_n2.describeCapabilities(ue);
}

} // namespace nr::gnb
