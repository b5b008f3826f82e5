// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "message.hpp"

#include <map>

#include <utils/logger.hpp>

namespace cellproof
{

// Logs and counts a node's notices.
class Journal
{
  public:
    explicit Journal(std::unique_ptr<Logger> logger) : m_logger{std::move(logger)}
    {
    }

    void count(const std::string &name)
    {
        m_counts[name]++;
    }

    void note(const std::string &name, const std::string &text)
    {
        count(name);
        m_logger->info("%s: %s", name.c_str(), text.c_str());
    }

    void note(const Message &notice)
    {
        std::string subject;
        if (notice.ue != 0)
            subject += "UE[" + std::to_string(notice.ue) + "] ";
        if (notice.cell.nci != 0)
            subject += "cell[" + NciText(notice.cell.nci) + "] ";
        note(notice.name, subject + notice.text);
    }

    // Runs work that a peer's bad message may cut short.
    template <typename Work>
    void guard(Work &&work)
    {
        try
        {
            work();
        }
        catch (const std::exception &error)
        {
            note("dropped", error.what());
        }
    }

    [[nodiscard]] std::string toYaml() const
    {
        std::string yaml = "events:";
        for (auto &[name, count] : m_counts)
            yaml += "\n  " + name + ": " + std::to_string(count);
        return yaml;
    }

  private:
    std::unique_ptr<Logger> m_logger;
    std::map<std::string, uint64_t> m_counts;
};

} // namespace cellproof
