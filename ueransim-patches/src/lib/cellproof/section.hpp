// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include "message.hpp"

#include <optional>

#include <yaml-cpp/yaml.h>

namespace cellproof
{

// A YAML mapping from which keys are taken one by one. Each error names its key.
class Section
{
  public:
    Section(const YAML::Node &node, std::string name, std::string file);

    [[nodiscard]] bool has(const std::string &key) const;

    // A missing key gives the fallback, or an error if there is none.
    int64_t number(const std::string &key, int64_t min, int64_t max, std::optional<int64_t> fallback = {});
    std::string text(const std::string &key, std::optional<std::string> fallback = {});
    std::string oneOf(const std::string &key, const std::vector<std::string> &choices);
    bool flag(const std::string &key);
    int64_t milliseconds(const std::string &key, int64_t fallback);
    // A path is relative to the configuration file.
    std::string path(const std::string &key);
    // The same, except that a bare name with no such file is left for the dynamic linker to look for.
    std::string library(const std::string &key, const std::string &fallback);
    Vector3 position(const std::string &key);
    std::optional<Plmn> plmn(const std::string &key);
    std::vector<Bytes> hexList(const std::string &key);
    Section section(const std::string &key);
    // Leaves the list in place, for libcellproof reads it too.
    [[nodiscard]] std::vector<Section> sharedList(const std::string &key) const;

    // Returns the keys that nobody took, as YAML.
    [[nodiscard]] std::string rest() const;
    // Refuses any key that nobody took.
    void finish() const;
    [[noreturn]] void fail(const std::string &key, const std::string &problem) const;

  private:
    template <typename T>
    T take(const std::string &key, const std::string &expected);
    [[nodiscard]] std::string besideFile(const std::string &value) const;

    YAML::Node m_node;
    std::string m_name, m_file;
};

// What the gNB's and the UE's section have in common.
struct CommonSettings
{
    std::string file;
    std::string library;
    Vector3 position;
    // The keys that libcellproof reads.
    std::string rest;

    // Call it after taking the host's other keys.
    void read(Section &section, const std::string &configFile);
};

} // namespace cellproof
