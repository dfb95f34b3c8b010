// The last stages: they write the headers with which a packet leaves.
#pragma once

#include "pipeline/burst.hpp"
#include "tables/counters.hpp"
#include "tables/slot_array.hpp"

namespace headway {

/// H.Encaps (RFC 8986, 5.1) with each packet's `encapsulation` and `last_sid`.
/// Returns the packets that are ready to send; the rest have been counted as drops.
IndexSet encapsulate(Burst& burst, IndexSet packets, const SlotArray<NextHops>& next_hops,
                     WorkerCounters& counters);

/// Plain forwarding to the next hops that each packet's target names. Returns as above.
IndexSet forward_plainly(Burst& burst, IndexSet packets, const SlotArray<NextHops>& next_hops,
                         WorkerCounters& counters);

}  // namespace headway
