// The methods policy.apply and policy.delete. What they change is in force and on disk before they
// answer.
#pragma once

#include "api/rpc.hpp"
#include "compile/model.hpp"
#include "store/state_store.hpp"

namespace headway {

class PolicyEditor {
 public:
  /// `when_compiled` calls back once the workers have all that the model has now.
  PolicyEditor(Model& model, StateStore& state, std::function<void(Callback)> when_compiled)
      : model_(model), state_(state), when_compiled_(std::move(when_compiled)) {}

  void apply(const RpcDispatcher::Params& params, const RpcDispatcher::Respond& respond);
  void remove(const RpcDispatcher::Params& params, const RpcDispatcher::Respond& respond);

 private:
  std::vector<std::uint32_t> applied_paths(const PolicyKey& key) const;
  void remove_paths(const PolicyKey& key);
  void respond_when_saved(std::size_t policies, std::size_t rules, RpcDispatcher::Respond respond);

  Model& model_;
  StateStore& state_;
  std::function<void(Callback)> when_compiled_;
};

}  // namespace headway
