#include "store/state_store.hpp"

#include <unistd.h>

#include <utility>

namespace headway {
namespace {

constexpr std::chrono::seconds kRetry{1};
/// The pause between background writes, since the disk's interrupts may land on a worker's CPU.
constexpr std::chrono::milliseconds kRest{100};
constexpr int kNiceness = 10;

}  // namespace

StateStore::StateStore(EventLoop& loop, const std::string& folder, Alarms& alarms)
    : loop_(loop), alarms_(alarms), file_(std::filesystem::path(folder) / "state.db") {
  // Saving now creates or migrates the file, so a fault shows before there is anything to lose.
  const auto saved = file_.save();
  report(saved, file_.take_damage_report());
  status_ = {file_.records().size(), file_.unsaved()};
}

StateStore::~StateStore() {
  if (!writer_.joinable()) return;
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_one();
  writer_.join();
}

void StateStore::start() {
  writer_ = std::thread([this] { run(); });
}

void StateStore::put(RecordKey key, Encode encode) {
  const std::scoped_lock lock(mutex_);
  if (changes_.empty()) wake_.notify_one();
  changes_.insert_or_assign(std::move(key), std::move(encode));
}

void StateStore::when_saved(Saved callback) {
  const std::scoped_lock lock(mutex_);
  waiting_.push_back(std::move(callback));
  wake_.notify_one();
}

StateStore::Status StateStore::status() const {
  const std::scoped_lock lock(mutex_);
  return {status_.records, status_.unsaved + changes_.size()};
}

void StateStore::run() {
  // If the writer shares a CPU with the control thread, installing new paths matters more than
  // saving them. This niceness leaves the writer a tenth of that CPU.
  if (nice(kNiceness) == -1) log::debug("the state's writer keeps its priority");
  std::unique_lock lock(mutex_);
  for (bool last = false; !last;) {
    last = stopping_;
    Records changes = std::exchange(changes_, {});
    std::vector<Saved> waiting = std::exchange(waiting_, {});
    status_.unsaved += changes.size();
    lock.unlock();

    file_.change(std::move(changes));
    const Expected<> saved = file_.save();
    if (last && !saved) log::error("{}; changes lost: {}", saved.error(), file_.unsaved());
    loop_.post([this, saved, damage = file_.take_damage_report(), waiting = std::move(waiting)] {
      report(saved, damage);
      for (const Saved& callback : waiting) callback(saved);
    });

    lock.lock();
    status_ = {file_.records().size(), file_.unsaved()};
    const auto is_awaited = [this] { return stopping_ || !waiting_.empty(); };
    wake_.wait_for(lock, saved ? kRest : kRetry, is_awaited);
    if (saved) wake_.wait(lock, [&] { return is_awaited() || !changes_.empty(); });
  }
}

void StateStore::report(const Expected<>& saved, const std::optional<std::string>& damage) {
  constexpr const char* kNotSaved = "state_not_saved";
  if (damage) alarms_.raise("state_damaged", *damage);
  if (saved) return alarms_.clear(kNotSaved);
  alarms_.raise(kNotSaved,
                saved.error() + "; forwarding goes on, but a restart would lose changes");
}

}  // namespace headway
