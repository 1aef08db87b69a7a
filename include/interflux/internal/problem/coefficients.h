#ifndef interflux_internal_problem_coefficients_h
#define interflux_internal_problem_coefficients_h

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

  /// The checked value of an InterfaceFunction or a BoundaryFunction.
  template <typename Data, int dim, typename... Arguments>
  double data_at(const Data       &data,
                 const char       *key,
                 const Point<dim> &point,
                 const Arguments &...arguments)
  {
    return data ? checked(data(point, arguments...), key, point) : 0.;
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
    Tensor<2, dim> conductivity(const Point<dim> &point) const
    {
      return constant_conductivity ? known_conductivity :
                                     read_conductivity(point);
    }

    double reaction(const Point<dim> &point) const;
    double source(const Point<dim> &point) const;

    /// β without checks, for points that may lie beyond its side.
    Tensor<2, dim> unchecked_conductivity(const Point<dim> &point) const;

    /// The divergence of β's rows, by differences of size @p step. Unchecked.
    Tensor<1, dim> conductivity_divergence(const Point<dim> &point,
                                           double            step) const;

    double exact_solution(const Point<dim> &point) const;

    /// From the formula if given, else by differences on the scale @p length.
    Tensor<1, dim> exact_gradient(const Point<dim> &point, double length) const;

    /// Whether the equation is Laplace's.
    bool is_harmonic() const;

    const Material<dim> material;
    const std::string   name, section;
    const bool          is_void;
    const bool          constant_conductivity;
    const bool          constant_reaction;

  private:
    Tensor<2, dim> read_conductivity(const Point<dim> &point) const;

    std::string conductivity_key, reaction_key, source_key, solution_key,
      gradient_key;
    Tensor<2, dim> known_conductivity;
  };

} // namespace Interflux::internal

#endif
