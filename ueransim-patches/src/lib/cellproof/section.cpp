// SPDX-License-Identifier: AGPL-3.0-only

#include "section.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include <unistd.h>

namespace cellproof
{

static bool ConsistsOf(const std::string &text, const char *alphabet)
{
    return !text.empty() && text.find_first_not_of(alphabet) == std::string::npos;
}

static bool IsNumber(const std::string &text)
{
    return ConsistsOf(text, "0123456789");
}

Section::Section(const YAML::Node &node, std::string name, std::string file)
    : m_node{YAML::NodeType::Map}, m_name{std::move(name)}, m_file{std::move(file)}
{
    if (node.IsDefined() && node.IsMap())
        m_node = YAML::Clone(node);
    else if (node.IsDefined() && !node.IsNull())
        throw std::runtime_error(m_file + ": " + m_name + " must be a mapping");
}

void Section::fail(const std::string &key, const std::string &problem) const
{
    throw std::runtime_error(m_file + ": " + m_name + "." + key + " " + problem);
}

bool Section::has(const std::string &key) const
{
    return m_node[key].IsDefined();
}

template <typename T>
T Section::take(const std::string &key, const std::string &expected)
{
    if (!has(key))
        fail(key, "is missing");
    // yaml-cpp would read it as the text "null".
    if (m_node[key].IsNull())
        fail(key, "is empty, and must be " + expected);
    try
    {
        T value = m_node[key].as<T>();
        m_node.remove(key);
        return value;
    }
    catch (const YAML::Exception &)
    {
        fail(key, "must be " + expected);
    }
}

int64_t Section::number(const std::string &key, int64_t min, int64_t max, std::optional<int64_t> fallback)
{
    if (!has(key) && fallback)
        return *fallback;
    std::string expected = "a number from " + std::to_string(min) + " to " + std::to_string(max);
    auto value = take<int64_t>(key, expected);
    if (value < min || value > max)
        fail(key, "must be " + expected);
    return value;
}

std::string Section::text(const std::string &key, std::optional<std::string> fallback)
{
    return !has(key) && fallback ? *fallback : take<std::string>(key, "text");
}

std::string Section::oneOf(const std::string &key, const std::vector<std::string> &choices)
{
    std::string value = text(key, choices.front());
    if (std::find(choices.begin(), choices.end(), value) != choices.end())
        return value;
    std::string all;
    for (auto &choice : choices)
        all += (all.empty() ? "" : ", ") + choice;
    fail(key, "must be one of " + all);
}

bool Section::flag(const std::string &key)
{
    return has(key) && take<bool>(key, "true or false");
}

int64_t Section::milliseconds(const std::string &key, int64_t fallback)
{
    if (!has(key))
        return fallback;
    std::string value = text(key);
    size_t digits = std::min(value.find_first_not_of("0123456789"), value.size());
    std::string unit = value.substr(digits);
    if (digits == 0 || digits > 6 || (unit != "ms" && unit != "s"))
        fail(key, "must be a duration such as 320ms or 2s");
    return std::stoll(value) * (unit == "s" ? 1000 : 1);
}

std::string Section::besideFile(const std::string &value) const
{
    if (value.empty() || value.front() == '/')
        return value;
    size_t slash = m_file.rfind('/');
    return (slash == std::string::npos ? "./" : m_file.substr(0, slash + 1)) + value;
}

std::string Section::path(const std::string &key)
{
    return besideFile(text(key, ""));
}

std::string Section::library(const std::string &key, const std::string &fallback)
{
    std::string value = text(key, "");
    if (value.empty())
        return fallback;
    std::string beside = besideFile(value);
    return value.find('/') == std::string::npos && access(beside.c_str(), F_OK) != 0 ? value : beside;
}

Vector3 Section::position(const std::string &key)
{
    if (!has(key))
        return {};
    auto xyz = take<std::vector<int>>(key, "[x, y, z] in whole numbers");
    if (xyz.size() != 3)
        fail(key, "must be [x, y, z] in whole numbers");
    return {xyz[0], xyz[1], xyz[2]};
}

std::optional<Plmn> Section::plmn(const std::string &key)
{
    if (!has(key))
        return {};
    std::string value = text(key);
    if (value.size() < 6 || value.size() > 7 || value[3] != '-' || !IsNumber(value.substr(0, 3) + value.substr(4)))
        fail(key, "must be MCC-MNC, such as 208-93");
    Plmn plmn;
    plmn.mcc = std::stoi(value.substr(0, 3));
    plmn.mnc = std::stoi(value.substr(4));
    plmn.isLongMnc = value.size() == 7;
    return plmn;
}

std::vector<Bytes> Section::hexList(const std::string &key)
{
    std::vector<Bytes> list;
    if (!has(key))
        return list;
    for (auto &hex : take<std::vector<std::string>>(key, "a list of hexadecimal strings"))
    {
        if (hex.size() % 2 != 0 || !ConsistsOf(hex, "0123456789abcdefABCDEF"))
            fail(key, "must be a list of hexadecimal strings");
        list.push_back(ToBytes(OctetString::FromHex(hex)));
    }
    return list;
}

Section Section::section(const std::string &key)
{
    Section child{std::as_const(m_node)[key], m_name + "." + key, m_file};
    m_node.remove(key);
    return child;
}

std::vector<Section> Section::sharedList(const std::string &key) const
{
    std::vector<Section> list;
    if (!has(key) || m_node[key].IsNull())
        return list;
    if (!m_node[key].IsSequence())
        fail(key, "must be a list");
    for (const auto &item : m_node[key])
        list.emplace_back(item, m_name + "." + key + "[" + std::to_string(list.size()) + "]", m_file);
    return list;
}

std::string Section::rest() const
{
    return YAML::Dump(m_node);
}

void Section::finish() const
{
    if (m_node.size() != 0)
        fail(YAML::Dump(m_node.begin()->first), "is not a known key");
}

void CommonSettings::read(Section &section, const std::string &configFile)
{
    file = configFile;
    library = section.library("library", "libcellproof.so");
    position = section.position("position");
    rest = section.rest();
}

} // namespace cellproof
