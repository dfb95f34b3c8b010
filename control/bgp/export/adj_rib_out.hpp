// The Adj-RIB-Out of one session (RFC 4271, 3.2): which routes of the export table the peer has,
// and which are pending.
//
// It holds keys, and no messages. An UPDATE is made only when the session asks for one, from what
// the table says then. So however long a peer does not read, and however often the table changes or
// the peer asks for a refresh, there is at most one key for each route that the table or the peer
// has.
//
// Routes go out in passes. Once a pass has begun, further routes wait for the next, so that steady
// changes of some routes cannot keep the others from a slow peer.
#pragma once

#include <absl/container/btree_map.h>
#include <absl/container/btree_set.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>

#include "base/change_set.hpp"
#include "bgp/export/catch_up.hpp"
#include "bgp/export/export_table.hpp"
#include "bgp/wire/attributes.hpp"

namespace headway::bgp {

class AdjRibOut : private ExportTable::Subscriber {
 public:
  /// The whole table starts out pending. `wake` is called when the table has committed changes.
  AdjRibOut(ExportTable& table, const SessionContext& session, const Clock& clock, Wake wake);
  AdjRibOut(const AdjRibOut&) = delete;
  AdjRibOut& operator=(const AdjRibOut&) = delete;
  ~AdjRibOut() override { table_.unsubscribe(*this); }

  /// The family's routes are sent again, after the routes that are pending now (RFC 2918, 4).
  void refresh(RouteFamily family);

  /// The next UPDATE, with as many routes as it can hold. Nothing if the peer is up to date.
  std::optional<Bytes> next_update();
  /// How long until there will be another UPDATE, even if the table stays as it is.
  std::optional<Duration> time_to_next_update() const;

  std::size_t pending() const { return pending_.size(); }

 private:
  /// New routes go before withdrawals, so that a policy is never without a path in between.
  enum class Stage : std::uint8_t { kAnnounce, kAnnounceLast, kWithdraw };

  /// Routes of one batch can share an UPDATE.
  struct Batch {
    std::uint64_t pass = 0;
    Stage stage{};
    RouteFamily family{};
    /// Lower goes first.
    std::uint64_t urgency = 0;
    /// The ID of the shared advertisement, or 0 for a withdrawal.
    std::uint64_t advertisement = 0;

    auto operator<=>(const Batch&) const = default;
  };

  struct RouteState {
    /// The ID of the advertisement that the peer has, or 0.
    std::uint64_t sent = 0;
    std::optional<Batch> pending;
    /// A metrics-only route that changes during its pass has to be last in the next pass too.
    bool is_due_again = false;
  };

  void on_change(const RouteId& route) override { reconsider(route, false); }
  void on_commit() override;

  bool has_path_ids(const Nlri& nlri) const;
  const ExportTable::SharedAdvertisement* wanted(const RouteId& key) const;
  void reconsider(const RouteId& route, bool resend);
  void queue(const RouteId& key, RouteState& state, const Batch& batch);
  void withdraw_or_forget(const RouteId& key);
  /// Whether no route of that pass, or of an earlier one, is pending.
  bool has_finished(std::uint64_t pass) const;
  bool is_announcing() const;
  void postpone_withdrawals();
  std::optional<Bytes> next_catch_up();
  std::optional<Bytes> pack_first_batch();
  void warn_of_paths_left_out() const;
  void log_summary();

  ExportTable& table_;
  const SessionContext& session_;
  const Clock& clock_;
  Wake wake_;
  CatchUp catch_up_{table_, session_};
  /// Without ADD-PATH, an NLRI has one key, with the path identifier 0.
  absl::btree_map<RouteId, RouteState> routes_;
  absl::btree_set<std::pair<Batch, RouteId>> pending_;
  /// The pass that has not yet begun. The first holds the initial table.
  std::uint64_t next_pass_ = 1;
  /// The running pass has lost a new route, which may have been the successor of a withdrawn one.
  bool must_postpone_withdrawals_ = false;
  FamilySet end_of_rib_due_;
  FamilySet refreshes_;
  /// The refreshes follow this pass.
  std::uint64_t refresh_pass_ = 0;
  // For the line in the log that follows each change of the table.
  bool is_summary_due_ = true;
  std::size_t announced_ = 0;
  std::size_t withdrawn_ = 0;
};

}  // namespace headway::bgp
