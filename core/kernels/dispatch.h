// Calls the version of a Highway kernel that suits this CPU.
#pragma once

#include <hwy/targets.h>

namespace deopt {

inline const hwy::ChosenTarget& chosen_target = hwy::GetChosenTarget();

}  // namespace deopt

// HWY_DYNAMIC_DISPATCH, less its call into a shared library, which costs as much as a short kernel.
#define DEOPT_DISPATCH(kernel) (*HWY_DISPATCH_TABLE(kernel)[::deopt::chosen_target.GetIndex()])
