// SPDX-License-Identifier: AGPL-3.0-only

#include "settings.hpp"
#include "hooks.hpp"

#include <set>

#include <lib/cellproof/warning.hpp>
#include <utils/common.hpp>

namespace nr::gnb
{

using cellproof::Section;

static std::vector<Neighbour> ReadNeighbours(const Section &section, const GnbConfig &config)
{
    std::vector<Neighbour> neighbours;
    std::set<uint16_t> pcis{cellproof::PciOf(config.nci)};
    for (auto &item : section.sharedList("neighbours"))
    {
        Neighbour neighbour{};
        neighbour.nci = item.number("nci", 0, 0xFFFFFFFFF);
        neighbour.idLength = static_cast<int>(item.number("idLength", 22, 32, config.gnbIdLength));
        neighbour.tac = static_cast<int>(item.number("tac", 0, 0xFFFFFF, config.tac));
        neighbour.hasXn = item.has("xn");
        if (!pcis.insert(cellproof::PciOf(neighbour.nci)).second)
            item.fail("nci", "has the same PCI (the NCI modulo 1008) as this cell or another neighbour");
        neighbours.push_back(neighbour);
    }
    return neighbours;
}

static Misconduct ReadMisconduct(Section section)
{
    using Command = Misconduct::Command;
    Misconduct test;
    std::string command = section.oneOf("handoverCommand", {"keep", "strip", "deny"});
    test.handoverCommand = command == "keep" ? Command::KEEP : command == "strip" ? Command::STRIP : Command::DENY;
    test.keyLog = section.path("keyLog");
    test.stripContainers = section.flag("stripContainers");
    test.alterCapabilities = section.flag("alterCapabilities");
    test.refuseHandovers = static_cast<int>(section.number("refuseHandovers", 0, INT32_MAX, 0));
    test.broadcastPlmn = section.plmn("broadcastPlmn");
    section.finish();
    return test;
}

static RogueSettings ReadRogue(Section section)
{
    using Beacon = RogueSettings::Beacon;
    RogueSettings rogue;
    std::string beacon = section.oneOf("beacon", {"forge", "relay", "stale"});
    rogue.beacon = beacon == "forge" ? Beacon::FORGE : beacon == "relay" ? Beacon::RELAY : Beacon::STALE;
    rogue.victim = section.text("victim", "");
    if ((rogue.beacon != Beacon::FORGE || !rogue.victim.empty()) && utils::GetIpVersion(rogue.victim) == 0)
        section.fail("victim", "must be the linkIp of the gNB to copy");
    rogue.delayMs = section.milliseconds("delay", 0);
    rogue.rejectCause = static_cast<int>(section.number("rejectCause", 0, 255, 0));
    rogue.warning = cellproof::ReadWarning(section);
    rogue.nasToUe = section.hexList("nasToUe");
    rogue.replayToUe = section.hexList("replayToUe");
    rogue.replayToVictim = section.hexList("replayToVictim");
    section.finish();
    return rogue;
}

void ReadCellproofSection(const YAML::Node &root, const std::string &file, GnbConfig &config)
{
    if (!root["cellproof"].IsDefined())
        return;
    Section section{root["cellproof"], "cellproof", file};
    auto settings = std::make_shared<Settings>();

    if (section.has("rogue"))
    {
        settings->rogue = ReadRogue(section.section("rogue"));
        settings->position = section.position("position");
        section.finish();
        config.amfConfigs.clear();
        config.name += "-rogue"; // it may have a real gNB's ID, and nr-cli goes by name
    }
    else
    {
        if (config.amfConfigs.size() != 1)
            throw std::runtime_error(file + ": a gNB with a cellproof section takes exactly one AMF in amfConfigs");
        settings->neighbours = ReadNeighbours(section, config);
        Section handover = section.section("handover");
        settings->hysteresis = static_cast<int>(handover.number("hysteresis", 0, 127, 3));
        settings->timeToTriggerMs = handover.milliseconds("timeToTrigger", 320);
        settings->forwards = handover.oneOf("forwarding", {"direct", "none"}) == "direct";
        handover.finish();
        settings->inactivityMs = section.milliseconds("inactivityTimer", 60'000);
        settings->warning = cellproof::ReadWarning(section);
        settings->test = ReadMisconduct(section.section("test"));
        settings->read(section, file);
    }
    config.cellproof = std::move(settings);
}

} // namespace nr::gnb
