// SPDX-License-Identifier: AGPL-3.0-only

#include "hooks.hpp"
#include "host.hpp"

#include <iostream>

#include <unistd.h>

namespace nr::ue
{

void ReadCellproofSection(const YAML::Node &root, const std::string &file, UeConfig &config)
{
    if (!root["cellproof"].IsDefined())
        return;
    cellproof::Section section{root["cellproof"], "cellproof", file};
    auto settings = std::make_shared<Settings>();
    settings->visitedPlmn = section.plmn("visitedPlmn");
    cellproof::Section test = section.section("test");
    settings->test.sqn = test.number("sqn", 0, NasTestSettings::MAX_SQN, 0);
    settings->test.quickTimers = test.flag("quickNasTimers");
    test.finish();
    settings->read(section, file);
    config.cellproof = std::move(settings);
}

Extension *NewExtension(TaskBase &base)
{
    if (!base.config->cellproof)
        return nullptr;
    try
    {
        return new Host{base, *base.config->cellproof};
    }
    catch (const std::runtime_error &error)
    {
        std::cerr << "ERROR: " << error.what() << std::endl;
        _exit(1); // other threads are running by now
    }
}

} // namespace nr::ue
