// Carries notices from the workers to the control thread, in a ring for each worker.
#pragma once

#include <array>
#include <atomic>
#include <utility>
#include <vector>

#include "headway/notices.hpp"
#include "ports/descriptor.hpp"

namespace headway {

class NoticeQueue {
 public:
  /// A notice for which there is no room is lost.
  void post(const Notice& notice) {
    const std::size_t posted = posted_.load(std::memory_order_relaxed);
    if (posted - taken_.load(std::memory_order_acquire) == ring_.size()) return;
    ring_[posted % ring_.size()] = notice;
    posted_.store(posted + 1, std::memory_order_release);
    has_news_ = true;
  }

  /// Whether any has been posted since the last call.
  bool take_news() { return std::exchange(has_news_, false); }

 private:
  friend class NoticeBoard;

  bool has_news_ = false;
  std::atomic<std::size_t> posted_{0};
  std::array<Notice, 256> ring_;
  alignas(64) std::atomic<std::size_t> taken_{0};
};

class NoticeBoard : public Notices {
 public:
  explicit NoticeBoard(std::size_t workers);

  NoticeQueue& queue(std::size_t worker) { return queues_[worker]; }
  /// Wakes the control thread. It is a system call.
  void ring() const;

  int descriptor() const override { return bell_.get(); }
  void take_all(const std::function<void(const Notice&)>& visit) override;

 private:
  std::vector<NoticeQueue> queues_;
  Descriptor bell_;
};

}  // namespace headway
