#include "bgp/announcer.hpp"

#include "base/log.hpp"

namespace headway::bgp {
namespace {

void send_difference(Session& session, const Advertisements& before, const Advertisements& after) {
  const SessionContext& context = session.context();
  std::size_t announced = 0;
  std::size_t withdrawn = 0;
  const auto withdraw = [&](const Nlri& nlri) {
    if (!context.agreed.families.contains(family_of(nlri))) return;
    session.send(encode_withdrawal(nlri));
    ++withdrawn;
  };

  // New routes go first, so that a policy is never without a path in between.
  for (const auto& [nlri, advertisement] : after) {
    const auto old = before.find(nlri);
    if (old != before.end() && old->second == advertisement) continue;
    if (const auto message = encode_announcement(nlri, advertisement, context)) {
      session.send(*message);
      ++announced;
    } else {
      log::warn("peer {}: {} is not sent: {}", context.peer.address, describe(nlri),
                message.error());
      if (old != before.end()) withdraw(nlri);
    }
  }
  for (const auto& [nlri, advertisement] : before) {
    if (!after.contains(nlri)) withdraw(nlri);
  }
  log::info("peer {}: {} announced, {} withdrawn", context.peer.address, announced, withdrawn);
}

}  // namespace

void Announcer::replace(Advertisements advertisements) {
  for (Session* session : sessions_) send_difference(*session, advertisements_, advertisements);
  advertisements_ = std::move(advertisements);
}

void Announcer::on_up(Session& session) {
  sessions_.insert(&session);
  send_difference(session, {}, advertisements_);
  for (const RouteFamily family : session.context().agreed.families) {
    session.send(encode_end_of_rib(family));
  }
}

void Announcer::on_refresh(Session& session, RouteFamily family) {
  Advertisements wanted = advertisements_;
  std::erase_if(wanted, [family](const auto& entry) { return family_of(entry.first) != family; });
  send_difference(session, {}, wanted);
}

void Announcer::on_down(const Session& session) { sessions_.erase(sessions_.find(&session)); }

}  // namespace headway::bgp
