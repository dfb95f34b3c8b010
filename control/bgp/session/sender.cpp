#include "bgp/session/sender.hpp"

#include <algorithm>
#include <utility>

#include "bgp/wire/message.hpp"

namespace headway::bgp {
namespace {

/// A batch ends with the UPDATE that reaches this size. Making one takes about a turn of the loop.
constexpr std::size_t kBatchSize = 16'384;

}  // namespace

Duration default_send_hold_time(Duration hold_time) {
  return hold_time == 0s ? Duration{} : std::max<Duration>(8min, 2 * hold_time);
}

void Sender::start(ExportTable& exports, Duration send_hold_time, Callback on_stalled) {
  send_hold_time_ = send_hold_time;
  on_stalled_ = std::move(on_stalled);
  adj_rib_out_.emplace(exports, session_, clock_, [this] { send_batch(); });
  restart_send_hold_timer();
  send_batch();
}

void Sender::stop() {
  adj_rib_out_.reset();
  next_update_timer_.cancel();
  send_hold_timer_.cancel();
}

void Sender::send(ByteView message) {
  const bool was_idle = is_idle();
  stream_.write(message);
  if (was_idle) restart_send_hold_timer();
}

void Sender::resend_routes(RouteFamily family) {
  if (adj_rib_out_) adj_rib_out_->refresh(family);
  send_batch();
}

void Sender::request_routes() {
  is_request_due_ = true;
  send_batch();
}

void Sender::on_sent() {
  restart_send_hold_timer();
  send_batch();
}

void Sender::send_batch() {
  if (!adj_rib_out_ || !is_idle()) return;
  Writer batch;
  if (std::exchange(is_request_due_, false)) {
    for (const RouteFamily family : session_.agreed.families) {
      batch.append(encode_route_refresh(family, session_.local.codepoints));
    }
  }
  while (batch.bytes().size() < kBatchSize) {
    const std::optional<Bytes> update = adj_rib_out_->next_update();
    if (!update) break;
    batch.append(*update);
  }
  if (const auto wait = adj_rib_out_->time_to_next_update()) {
    next_update_timer_.start(*wait, [this] { send_batch(); });
  }
  if (!batch.bytes().empty()) send(batch);
}

void Sender::restart_send_hold_timer() {
  if (!adj_rib_out_ || is_idle() || send_hold_time_ == 0s) return send_hold_timer_.cancel();
  send_hold_timer_.start(send_hold_time_, on_stalled_);
}

}  // namespace headway::bgp
