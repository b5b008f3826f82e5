// SPDX-License-Identifier: AGPL-3.0-only

#include "hooks.hpp"
#include "host.hpp"
#include "rogue.hpp"

#include <iostream>

namespace nr::gnb
{

Extension *NewExtension(TaskBase &base)
{
    auto &settings = base.config->cellproof;
    if (!settings)
        return nullptr;
    try
    {
        if (settings->rogue)
            return new Rogue{base, *settings};
        return new Host{base, *settings};
    }
    catch (const std::runtime_error &error)
    {
        std::cerr << "ERROR: " << error.what() << std::endl;
        exit(1);
    }
}

} // namespace nr::gnb
