// The methods policy.apply and policy.delete. What they change is in force at once, and on disk
// before they answer.
#pragma once

#include "api/rpc.hpp"
#include "compile/model.hpp"
#include "store/state_store.hpp"

namespace headway {

class PolicyEditor {
 public:
  PolicyEditor(Model& model, StateStore& state) : model_(model), state_(state) {}

  void apply(const RpcDispatcher::Params& params, const RpcDispatcher::Respond& respond);
  void remove(const RpcDispatcher::Params& params, const RpcDispatcher::Respond& respond);

 private:
  std::vector<std::uint32_t> applied_paths(const PolicyKey& key) const;
  void remove_paths(const PolicyKey& key);
  void respond_when_saved(std::size_t policies, std::size_t rules, RpcDispatcher::Respond respond);

  Model& model_;
  StateStore& state_;
};

}  // namespace headway
