// What `headway events` streams. Nothing is kept, or worked out, while nobody listens.
#pragma once

#include <memory>

#include "api/rpc/json_text.hpp"
#include "bgp/session/peer.hpp"
#include "compile/policy/policy_compiler.hpp"

namespace headway {

class EventStream {
 public:
  EventStream(const Clock& clock, const PolicyCompiler& policies)
      : clock_(clock), policies_(policies) {}

  /// The events from now on. A reader that falls too far behind is told how many it has lost.
  Feed subscribe();

  void policy_changed(const PolicyKey& key);
  void probe_changed(const ProbeCompiler::Entry& probed, ProbeState state);
  void peer_changed(const bgp::Peer& peer);
  /// The message is empty when it ends.
  void alarm_changed(const std::string& name, const std::string& message);
  void reloaded(std::size_t changes);

 private:
  struct Log;

  void add(const char* kind, const Json& fields);

  const Clock& clock_;
  const PolicyCompiler& policies_;
  std::weak_ptr<Log> log_;
};

}  // namespace headway
