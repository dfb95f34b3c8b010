#include "bgp/export/adj_rib_out.hpp"

#include <algorithm>

#include "base/log.hpp"
#include "bgp/export/remaining_windows.hpp"
#include "bgp/update/update_writer.hpp"

namespace headway::bgp {
namespace {

std::uint64_t urgency_of(const Nlri& nlri, const Advertisement& advertisement, Instant now) {
  const auto* content = std::get_if<PathAdvertisement>(&advertisement);
  if (content == nullptr) return UINT64_MAX;
  // Equal paths without a schedule share an UPDATE, whatever their distinguishers.
  const bool is_alone = has_window_in(content->path, now, now);
  return sending_order(content->path, is_alone ? std::get<PolicyNlri>(nlri).distinguisher : 0, now);
}

}  // namespace

AdjRibOut::AdjRibOut(ExportTable& table, const SessionContext& session, const Clock& clock,
                     Wake wake)
    : table_(table), session_(session), clock_(clock), wake_(std::move(wake)) {
  // RFC 4724, 4.2: a peer that has restarted waits for End-of-RIB, even from a speaker that has no
  // routes to send.
  if (session.local.announces || session.agreed.graceful_restart) {
    end_of_rib_due_ = session.agreed.families;
  }
  table.for_each_route([this](const RouteId& route) { reconsider(route, false); });
  warn_of_paths_left_out();
  table.subscribe(*this);
}

void AdjRibOut::on_commit() {
  warn_of_paths_left_out();
  is_summary_due_ = true;
  wake_();
}

bool AdjRibOut::has_path_ids(const Nlri& nlri) const {
  return session_.agreed.add_path_send.contains(family_of(nlri));
}

const ExportTable::SharedAdvertisement* AdjRibOut::wanted(const RouteId& key) const {
  return has_path_ids(key.nlri) ? table_.find(key) : table_.find_first(key.nlri);
}

void AdjRibOut::reconsider(const RouteId& route, bool resend) {
  const RouteId key{route.nlri, has_path_ids(route.nlri) ? route.path_id : 0};
  RouteState& state = routes_[key];
  const std::optional<Batch> was_pending = std::exchange(state.pending, std::nullopt);
  if (was_pending) pending_.erase({*was_pending, key});

  const ExportTable::SharedAdvertisement* shared = wanted(key);
  const bool is_in_running_pass = was_pending && was_pending->pass != next_pass_;
  if (shared == nullptr) {
    if (was_pending && was_pending->stage == Stage::kWithdraw) {
      return queue(key, state, *was_pending);
    }
    must_postpone_withdrawals_ |= is_in_running_pass;
    return withdraw_or_forget(key);
  }
  // A route that was pending stays so, since a route refresh may have asked for it.
  if (shared->id == state.sent && !resend && !was_pending) return;
  const Stage stage = is_sent_last(shared->advertisement) ? Stage::kAnnounceLast : Stage::kAnnounce;
  state.is_due_again = is_in_running_pass && stage == Stage::kAnnounceLast;
  queue(key, state,
        {was_pending ? was_pending->pass : next_pass_, stage, family_of(key.nlri),
         urgency_of(key.nlri, shared->advertisement, clock_.now().wall), shared->id});
}

void AdjRibOut::queue(const RouteId& key, RouteState& state, const Batch& batch) {
  state.pending = batch;
  pending_.emplace(batch, key);
}

void AdjRibOut::withdraw_or_forget(const RouteId& key) {
  RouteState& state = routes_[key];
  if (state.sent != 0) {
    return queue(key, state, {next_pass_, Stage::kWithdraw, family_of(key.nlri)});
  }
  routes_.erase(key);
}

void AdjRibOut::refresh(RouteFamily family) {
  if (refreshes_.empty()) refresh_pass_ = next_pass_;
  refreshes_.insert(family);
}

bool AdjRibOut::has_finished(std::uint64_t pass) const {
  return pending_.empty() || pending_.begin()->first.pass > pass;
}

bool AdjRibOut::is_announcing() const {
  return !has_finished(next_pass_ - 1) && pending_.begin()->first.stage == Stage::kAnnounce;
}

std::optional<Duration> AdjRibOut::time_to_next_update() const {
  const auto due = catch_up_.next_step();
  if (!due) return std::nullopt;
  return std::max(*due - clock_.now().steady, Duration{});
}

// The catch-up decides for a whole policy, so it waits until it has all paths of the pass.
std::optional<Bytes> AdjRibOut::next_catch_up() {
  return is_announcing() ? std::nullopt : catch_up_.next_update(clock_.now());
}

std::optional<Bytes> AdjRibOut::next_update() {
  for (;;) {
    if (auto update = next_catch_up()) return update;
    if (pending_.empty()) log_summary();
    if (!end_of_rib_due_.empty() && has_finished(1) && !catch_up_.holds_first_table()) {
      const RouteFamily family = end_of_rib_due_.extract(end_of_rib_due_.begin()).value();
      return encode_end_of_rib(family, session_.local.codepoints);
    }
    if (!refreshes_.empty() && has_finished(refresh_pass_)) {
      table_.for_each_route([this](const RouteId& route) {
        if (refreshes_.contains(family_of(route.nlri))) reconsider(route, true);
      });
      refreshes_.clear();
      is_summary_due_ = true;
      continue;
    }
    if (pending_.empty()) return std::nullopt;

    const Batch first = pending_.begin()->first;
    if (first.pass == next_pass_) {
      ++next_pass_;
      must_postpone_withdrawals_ = false;
    }
    if (first.stage == Stage::kWithdraw && must_postpone_withdrawals_) {
      postpone_withdrawals();
    } else if (auto update = pack_first_batch()) {
      return update;
    }
  }
}

// Withdrawals are all that is left of the running pass.
void AdjRibOut::postpone_withdrawals() {
  while (!has_finished(next_pass_ - 1)) {
    withdraw_or_forget(pending_.extract(pending_.begin()).value().second);
  }
}

// Gives nothing if the session can carry none of the batch's routes.
std::optional<Bytes> AdjRibOut::pack_first_batch() {
  const auto [batch, first] = *pending_.begin();
  const bool withdraws = batch.stage == Stage::kWithdraw;
  auto writer =
      withdraws ? UpdateWriter::withdrawing(batch.family, session_)
                : UpdateWriter::announcing(batch.family, wanted(first)->advertisement, session_);
  while (!pending_.empty() && pending_.begin()->first == batch) {
    const RouteId key = pending_.begin()->second;
    Expected<> added;
    if (!catch_up_.take(key, routes_[key].sent != 0, batch.pass == 1)) {
      added = writer ? writer->add(key) : tl::unexpected(writer.error());
    }
    if (!added && writer && writer->has_routes()) break;
    pending_.erase(pending_.begin());
    routes_[key].pending.reset();
    if (withdraws) {
      routes_.erase(key);
      if (added) ++withdrawn_;
    } else if (added) {
      routes_[key].sent = batch.advertisement;
      ++announced_;
      if (std::exchange(routes_[key].is_due_again, false)) reconsider(key, true);
    } else {
      log::warn("peer {}: {} is not sent: {}", session_.peer.address, describe(key.nlri),
                added.error());
      withdraw_or_forget(key);
    }
  }
  if (!writer || !writer->has_routes()) return std::nullopt;
  return writer->message();
}

void AdjRibOut::warn_of_paths_left_out() const {
  std::size_t left_out = 0;
  for (const FamilyInfo& family : kFamilies) {
    if (session_.agreed.add_path_send.contains(family.id)) continue;
    left_out += table_.additional_paths(family.id);
  }
  if (left_out == 0) return;
  log::warn("peer {} does not take ADD-PATH, so it gets one route for each service; left out: {}",
            session_.peer.address, left_out);
}

void AdjRibOut::log_summary() {
  if (!std::exchange(is_summary_due_, false) || !session_.local.announces) return;
  log::info("peer {}: {} announced, {} withdrawn", session_.peer.address, announced_, withdrawn_);
  announced_ = withdrawn_ = 0;
}

}  // namespace headway::bgp
