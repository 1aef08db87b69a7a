#ifndef interflux_internal_studies_derivatives_changed_constant_h
#define interflux_internal_studies_derivatives_changed_constant_h

#include <interflux/problem/problem.h>

namespace Interflux::internal
{
  /// A problem with the places that Problem itself does not hold.
  template <int dim>
  struct PlacedProblem
  {
    Problem<dim> problem;
    /// The level sets of the domain's walls, which are negative within.
    std::vector<FunctionPointer<dim>> walls;
    std::vector<std::vector<double>>  probes;
  };

  /// A constant that the answers are to be differentiated by.
  template <int dim>
  struct ChangedConstant
  {
    double scale; ///< Over which the answers are expected to change.
    double step;  ///< A tiny share of that.
    /// At the constant's value less and plus the step.
    std::array<PlacedProblem<dim>, 2> nearby;
  };

  /// An extreme or a peak has a kink if another takes over within this share of
  /// a constant's scale. In 3D equal ones differ more by their errors.
  template <int dim>
  constexpr double kink_range = dim == 3 ? 1e-2 : 1e-3;

  /// Slopes on the two sides of a value are taken for the same if they differ
  /// by less than their errors and this share of their size.
  constexpr double least_kink = 0.1;

  /// The derivative of one answer, and its estimated error.
  struct Slope
  {
    double value = 0, error = 0;
    bool   is_kink = false; ///< Whether it differs on the two sides.
  };

  /// By the paths of Summary::estimated_errors.
  using Slopes = std::map<std::string, Slope>;
} // namespace Interflux::internal

#endif
