// A path's default discriminator is its position in the file, and so are its schedules' ids. To a
// peer, a new discriminator is another path (RFC 9830, 2.1), so a reload must keep these numbers.
#pragma once

#include "bgp/export/export_table.hpp"
#include "config/config.hpp"

namespace headway {

/// Gives the paths of a file that was read again the discriminators and schedule ids under which
/// they are announced, and the new ones free numbers. A `discriminator` key always stands.
void keep_numbers(PolicyConfig& policy, const bgp::ExportTable::Paths& announced, Instant now);

}  // namespace headway
