#pragma once

#include <array>

#include "headway/dataplane/publisher.hpp"

namespace headway {

/// For a compiler without a data plane. It gives each slot out once.
class NullPublisher : public Publisher {
 public:
  std::optional<Slot> reserve(SlotKind kind) override {
    Slot& next = next_.at(static_cast<std::size_t>(kind));
    return next < slot_capacity(kind) ? std::optional(next++) : std::nullopt;
  }
  void release(SlotKind /*kind*/, Slot /*slot*/) override {}
  void publish(Slot /*slot*/, std::shared_ptr<const Timeline> /*timeline*/) override {}
  void publish(Slot /*slot*/, std::shared_ptr<const Service> /*service*/) override {}
  void publish(Slot /*slot*/, std::shared_ptr<const NextHopGroup> /*next_hops*/) override {}
  void publish(Slot /*slot*/, std::shared_ptr<const PathList> /*path_list*/) override {}
  void publish(Slot /*slot*/, std::shared_ptr<const Dispatch> /*dispatch*/) override {}
  void publish(Slot /*slot*/, std::shared_ptr<const LocalSid> /*sid*/) override {}
  void publish(Slot /*slot*/, std::shared_ptr<const Probe> /*probe*/) override {}
  void publish(std::shared_ptr<const ProbePorts> /*ports*/) override {}
  void publish(TableId /*table*/, std::shared_ptr<const Classifier> /*classifier*/) override {}
  void assign(TableId /*table*/, TableKind /*kind*/, const Prefix& /*prefix*/,
              FibResult /*result*/) override {}
  void prefetch(TableId /*table*/, TableKind /*kind*/, const Prefix& /*prefix*/) const override {}
  void set_mac(PortIndex /*port*/, const MacAddress& /*mac*/) override {}
  void set_error_sources(PortIndex /*port*/, const ErrorSources& /*sources*/) override {}
  bool can_begin_transaction() override { return true; }
  void begin_transaction() override {}
  void commit_transaction() override {}
  void reclaim() override {}
  bool is_backlogged() const override { return false; }

 private:
  std::array<Slot, kSlotKinds> next_{};
};

}  // namespace headway
