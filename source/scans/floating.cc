#include <interflux/internal/scans/floating.h>
#include <interflux/problem/exceptions.h>

namespace Interflux::internal::Scans
{
  FloatingResponses::FloatingResponses(
    const std::vector<FloatingConductor> &conductors,
    Loads                                 loads,
    const Solve                          &solve,
    const double                          tolerance)
    : conductors(conductors)
    , factor(conductors.size(), conductors.size())
  {
    std::fill(loads.sources.begin(), loads.sources.end(), Datum());
    for (Condition &condition : loads.conditions)
      condition.data = {};
    std::vector<double> diagonal;
    for (std::size_t k = 0; k < conductors.size(); ++k)
      {
        for (std::size_t j = 0; j < conductors.size(); ++j)
          loads.hold(conductors[j].boundaries, j == k ? 1 : 0);
        const std::vector<double> row = inflows(solve(loads));
        std::copy(row.begin(), row.end(), factor[k]);
        diagonal.push_back(row[k]);
      }

    // The square of a pivot is the conductance from a conductor to the
    // prescribed values. It is sure to a percent if it is a hundred times the
    // solver's error.
    const double least_share = std::min(100 * tolerance, 0.01);
    bool is_tied = *std::min_element(diagonal.begin(), diagonal.end()) > 0 &&
                   cholesky(factor);
    for (std::size_t k = 0; k < conductors.size(); ++k)
      is_tied =
        is_tied && factor[k][k] * factor[k][k] > least_share * diagonal[k];
    if (!is_tied)
      throw InputError("Boundary/Floating",
                       "A floating conductor has no level, since no path "
                       "through the materials, or only a very poor one, leads "
                       "from it to a known value of u. "
                       "Hold one electrode at a value, in Boundary/Values. For "
                       "a poor path, lower Solver/Tolerance.");
  }

  std::vector<double>
  FloatingResponses::inflows(const std::vector<double> &outflows) const
  {
    std::vector<double> sums(conductors.size());
    for (std::size_t k = 0; k < conductors.size(); ++k)
      for (const unsigned int boundary : conductors[k].boundaries)
        sums[k] -= outflows[boundary];
    return sums;
  }

  void FloatingResponses::balance(const bool   has_totals,
                                  const Solve &solve,
                                  Loads       &loads) const
  {
    // A start among the prescribed values keeps the digits of their
    // differences.
    double start = 0;
    for (const Condition &condition : loads.conditions)
      if (condition.kind != Condition::flux && condition.data.constant != 0)
        start = condition.data.constant;
    for (const FloatingConductor &conductor : conductors)
      loads.hold(conductor.boundaries, start);

    std::vector<double> changes = inflows(solve(loads));
    for (std::size_t k = 0; k < conductors.size(); ++k)
      changes[k] = (has_totals ? conductors[k].total_flux : 0) - changes[k];
    cholesky_solve(factor, changes.data());
    for (std::size_t k = 0; k < conductors.size(); ++k)
      loads.hold(conductors[k].boundaries, start + changes[k]);
  }
} // namespace Interflux::internal::Scans
