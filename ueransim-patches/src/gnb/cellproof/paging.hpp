// SPDX-License-Identifier: AGPL-3.0-only

#pragma once

#include <lib/cellproof/message.hpp>

namespace nr::gnb
{

// An RRC Paging message for one 5G-S-TMSI. UERANSIM's own leaves the AMF pointer out.
cellproof::Bytes EncodePaging(int64_t sTmsi);

} // namespace nr::gnb
