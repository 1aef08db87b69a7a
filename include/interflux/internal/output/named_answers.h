#ifndef interflux_internal_output_named_answers_h
#define interflux_internal_output_named_answers_h

#include <interflux/output/named_answer.h>

#include <vector>

namespace Interflux::internal
{
  /// The answers in the last cycle of a @p summary.json.
  std::vector<NamedAnswer> answers_in(const std::string &summary);

  /// The answer at a @p path tells the more, the lower this is.
  std::size_t rank_of_answer(const std::string &path);
} // namespace Interflux::internal

#endif
