// The control thread's side of the state on disk. A thread of its own does the writing, so a slow
// disk holds up nothing; changes that come while it writes are merged into its next transaction.
#pragma once

#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "base/alarms.hpp"
#include "base/event_loop.hpp"
#include "store/state_file.hpp"

namespace headway {

class StateStore {
 public:
  using Saved = std::function<void(const Expected<>&)>;

  struct Status {
    std::size_t records = 0;
    /// Changes that are not yet on disk.
    std::size_t unsaved = 0;
  };

  /// Reads the file in `folder`, and throws as StateFile does.
  StateStore(EventLoop& loop, const std::string& folder, Alarms& alarms);
  /// Writes the changes that are still unsaved.
  ~StateStore();

  /// The records read from the file. Call only before start().
  const Records& loaded() const { return file_.records(); }
  void start();

  void put(RecordKey key, Encode encode);
  void erase(RecordKey key) { put(std::move(key), {}); }
  /// Calls back on the loop once all changes so far are on disk, or have failed to get there.
  void when_saved(Saved callback);

  std::string path() const { return file_.path(); }
  Status status() const;

 private:
  void run();
  void report(const Expected<>& saved, const std::optional<std::string>& damage);

  EventLoop& loop_;
  Alarms& alarms_;
  StateFile file_;

  mutable std::mutex mutex_;
  std::condition_variable wake_;
  Records changes_;
  std::vector<Saved> waiting_;
  /// Counts only the changes that the writer's thread has taken over.
  Status status_;
  bool stopping_ = false;
  std::thread writer_;
};

}  // namespace headway
