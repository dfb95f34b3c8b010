// Carries requests from the workers to the control thread, in a ring for each worker.
#pragma once

#include <utility>
#include <vector>

#include "headway/dataplane/worker_requests.hpp"
#include "ports/descriptor.hpp"
#include "queues/ring.hpp"

namespace headway {

class RequestQueue {
 public:
  /// A request for which there is no room is lost.
  void post(const WorkerRequest& request) {
    WorkerRequest* place = ring_.vacancy();
    if (place == nullptr) return;
    *place = request;
    ring_.push();
    has_news_ = true;
  }

  /// Whether any has been posted since the last call.
  bool take_news() { return std::exchange(has_news_, false); }

 private:
  friend class RequestQueues;

  bool has_news_ = false;
  Ring<WorkerRequest> ring_{256};
};

class RequestQueues : public WorkerRequests {
 public:
  explicit RequestQueues(std::size_t workers);

  RequestQueue& queue(std::size_t worker) { return queues_[worker]; }
  /// Wakes the control thread. It is a system call.
  void wake_control_thread() const;

  int descriptor() const override { return eventfd_.get(); }
  void take_all(const std::function<void(const WorkerRequest&)>& visit) override;

 private:
  std::vector<RequestQueue> queues_;
  Descriptor eventfd_;
};

}  // namespace headway
