#ifndef interflux_internal_problem_conductors_h
#define interflux_internal_problem_conductors_h

#include <interflux/problem/problem.h>

#include <optional>

namespace Interflux::internal
{
  /// Give the walls, skins and surfaces of a @p terminal one prescribed @p
  /// value.
  template <int dim>
  void hold_at(const Settings::Terminal &terminal,
               const double              value,
               Problem<dim>             &problem)
  {
    BoundaryCondition<dim> condition{BoundaryCondition<dim>::value};
    if (value != 0)
      condition.data = [value](const auto &...) { return value; };
    for (const unsigned int id : terminal.boundary_ids)
      problem.boundary[id] = condition;
    for (const std::string &name : terminal.skins())
      problem.skins[name] = condition;
  }

  /// The place among the floating conductors of the one that a @p condition of
  /// the @p problem holds at its value, if any.
  template <int dim>
  std::optional<std::size_t>
  conductor_of(const Problem<dim>           &problem,
               const BoundaryCondition<dim> *condition)
  {
    for (std::size_t k = 0; k < problem.floating.size(); ++k)
      {
        for (const unsigned int id : problem.floating[k].parts.boundary_ids)
          if (&problem.boundary.at(id) == condition)
            return k;
        for (const std::string &name : problem.floating[k].parts.skins())
          if (&problem.skins.at(name) == condition)
            return k;
      }
    return {};
  }
} // namespace Interflux::internal

#endif
