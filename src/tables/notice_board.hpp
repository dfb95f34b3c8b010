// Carries notices from the workers to the control thread, in a ring for each worker.
#pragma once

#include <utility>
#include <vector>

#include "headway/notices.hpp"
#include "ports/descriptor.hpp"
#include "tables/ring.hpp"

namespace headway {

class NoticeQueue {
 public:
  /// A notice for which there is no room is lost.
  void post(const Notice& notice) {
    Notice* place = ring_.vacancy();
    if (place == nullptr) return;
    *place = notice;
    ring_.push();
    has_news_ = true;
  }

  /// Whether any has been posted since the last call.
  bool take_news() { return std::exchange(has_news_, false); }

 private:
  friend class NoticeBoard;

  bool has_news_ = false;
  Ring<Notice> ring_{256};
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
