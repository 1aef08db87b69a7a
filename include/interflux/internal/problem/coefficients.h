#ifndef interflux_internal_problem_coefficients_h
#define interflux_internal_problem_coefficients_h

#include <interflux/internal/problem/state.h>
#include <interflux/problem/exceptions.h>
#include <interflux/problem/problem.h>

#include <array>
#include <string>

namespace Interflux::internal
{
  using namespace dealii;

  /// For loops over the sides.
  inline constexpr std::array<Side, 2> both_sides = {{inside, outside}};

  /// A number for a message.
  std::string to_text(double number);

  /// A point for a message, such as `(0.5, 0.25)`.
  template <int dim>
  std::string to_text(const Point<dim> &point);

  /// @p value, or an InputError for @p key if it is not finite.
  template <int dim>
  double checked(double value, const char *key, const Point<dim> &point);

  /// Likewise, but it must not be negative either.
  template <int dim>
  double checked_sign(double value, const char *key, const Point<dim> &point);

  /// Whether a condition's flux is a law of u.
  template <int dim>
  bool is_nonlinear(const BoundaryCondition<dim> &condition)
  {
    return depends_on_u<dim>(condition.data) ||
           depends_on_u<dim>(condition.coefficient);
  }
  /// The parameter that gives a condition of this kind.
  template <int dim>
  const char *key_of(const BoundaryCondition<dim> &condition)
  {
    return condition.kind == BoundaryCondition<dim>::value ? "Boundary/Values" :
           condition.kind == BoundaryCondition<dim>::flux  ? "Boundary/Fluxes" :
                                                             "Boundary/Transfer";
  }

  /// The largest diagonal entry: the size of a positive definite tensor.
  template <int dim>
  double magnitude(const Tensor<2, dim> &tensor)
  {
    double largest = 0;
    for (unsigned int d = 0; d < dim; ++d)
      largest = std::max(largest, tensor[d][d]);
    return largest;
  }

  /// Whether a tensor is finite and positive definite.
  template <int dim>
  bool is_positive_definite(const Tensor<2, dim> &tensor);

  /// A Material whose values are checked as they are read.
  template <int dim>
  class Coefficients
  {
  public:
    /// @p section starts the keys in messages, as `Inside` does.
    Coefficients(const Material<dim> &material,
                 std::string          name,
                 std::string          section);

    /// β. Throws unless it is finite, symmetric and positive definite.
    Tensor<2, dim> conductivity(const Point<dim> &point,
                                const double      t = 0,
                                const double      u = 0) const
    {
      return constant_conductivity ? known_conductivity :
                                     read_conductivity(point, t, u);
    }

    double reaction(const Point<dim> &point, double t = 0) const;
    double source(const Point<dim> &point, double t = 0, double u = 0) const;

    double capacity(const Point<dim> &point, const double u = 0) const
    {
      return constant_capacity ? known_capacity : read_capacity(point, u);
    }

    double initial_value(const Point<dim> &point) const;

    /// β without checks, for points that may lie beyond its side.
    Tensor<2, dim> unchecked_conductivity(const Point<dim> &point,
                                          double            t = 0,
                                          double            u = 0) const;

    /// The divergence of β's rows, by differences of size @p step, where u has
    /// this value and gradient. Unchecked.
    Tensor<1, dim> conductivity_divergence(const Point<dim>     &point,
                                           double                t,
                                           double                u,
                                           const Tensor<1, dim> &gradient,
                                           double                step) const;

    double exact_solution(const Point<dim> &point, double t) const;

    /// From the formula if given, else by differences on the scale @p length.
    Tensor<1, dim>
    exact_gradient(const Point<dim> &point, double t, double length) const;
    /// Whether the equation is Laplace's.
    bool is_harmonic() const;

    /// Spread the material's power, if it has one, over this @p volume.
    void set_volume(double volume);

    /// As given, but with a power in the place of the source.
    const Material<dim> material;
    const std::string   name, section;
    const std::string   source_key; ///< `Source` or `Power` in that section.
    const bool          is_void;
    const bool          constant_conductivity;
    const bool          constant_reaction;
    const bool          constant_capacity;

    /// The functions without checks.
    const VolumeLaw<dim> conductivity_law, reaction_law, capacity_law,
      solution_law, gradient_law;
    VolumeLaw<dim> source_law;

  private:
    Tensor<2, dim>
           read_conductivity(const Point<dim> &point, double t, double u) const;
    double read_capacity(const Point<dim> &point, double u) const;

    std::string conductivity_key, reaction_key, capacity_key, initial_key,
      solution_key, gradient_key;
    Tensor<2, dim> known_conductivity;
    double         known_capacity = 1;
  };

} // namespace Interflux::internal

#endif
