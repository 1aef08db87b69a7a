#ifndef interflux_internal_output_answer_text_h
#define interflux_internal_output_answer_text_h

#include <interflux/internal/output/text.h>

/// @file
/// The answers of a run with their errors, for the terminal and the report.

namespace Interflux::internal
{
  /// Such as `45.36 ± 0.03`, with no digit beyond the error's. Without an
  /// error, the @p value has so many @p digits.
  std::string
  with_error(double value, const std::optional<double> &error, int digits = 6);

  /// The @p texts of one column of a table, each filled with spaces up to the
  /// start of the next column.
  std::vector<std::string> padded(std::vector<std::string> texts);

  /// What stands for a peak that an image does not resolve.
  inline constexpr const char *too_coarse = "the image is too coarse";

  /// The size of a @p peak with its @p error, or why it has none.
  std::string peak_text(const Peak                  &peak,
                        const std::optional<double> &error,
                        const Summary               &summary);

  /// The error of the outflow through all boundaries of one @p name.
  std::optional<double> boundary_error(const RunDescription &description,
                                       const Summary        &summary,
                                       const std::string    &name);

  /// What a user came for: values of u, peaks, totals and probes.
  Facts answer(const RunDescription &description, const Summary &summary);

  /// The tensor by rows, its error and its bounds; empty unless it was
  /// computed.
  Facts effective_conductivity_facts(const RunDescription &description,
                                     const Summary        &summary);

  /// The conductance matrix by rows; empty unless it was computed.
  Facts conductance_facts(const RunDescription &description,
                          const Summary        &summary);

  /// Those of the three lists above that are not empty, and then the measures.
  std::vector<Facts> answer_paragraphs(const RunDescription &description,
                                       const Summary        &summary,
                                       unsigned int          dim);
} // namespace Interflux::internal

#endif
