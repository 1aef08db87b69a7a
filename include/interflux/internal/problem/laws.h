#ifndef interflux_internal_problem_laws_h
#define interflux_internal_problem_laws_h

#include <interflux/internal/problem/materials.h>

#include <string>
#include <vector>

namespace Interflux::internal
{
  /// What a Law stands for in a Problem.
  enum class Role
  {
    conductivity,
    capacity,
    reaction,
    source,
    known_field, ///< An initial value or an exact solution.
    value,       ///< A value of u on a boundary, or its jump.
    ambient,     ///< The value that a transfer tends to.
    flux,        ///< Through a boundary, or an interface's source.
    coefficient, ///< Of a transfer, or a resistance.
    contact_law, ///< A flux or a partition.
    geometry
  };

  /// A Law and its place in a Problem.
  template <int dim>
  struct GivenLaw
  {
    Law<dim>    law;
    Role        role;
    std::string key;
    /// The factor from a power to its source, once the volume is known.
    double density = 1;
  };

  /// All that depends on t or on u in a Problem.
  template <int dim>
  class Laws
  {
  public:
    explicit Laws(const Problem<dim> &problem);

    /// Throws InputError for a law that has no meaning in its place, or for
    /// one of the time in a steady problem.
    void check(bool is_transient) const;

    /// The key of a law that makes the problem nonlinear, or an empty text. A
    /// capacity counts only in time.
    std::string nonlinear_key(bool is_transient) const;

    /// Whether the matrix of a linear problem changes with the time.
    bool matrix_depends_on_t() const;

    std::vector<GivenLaw<dim>> all;
  };
} // namespace Interflux::internal

#endif
