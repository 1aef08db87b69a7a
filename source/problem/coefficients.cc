#include <interflux/internal/problem/coefficients.h>

#include <cmath>
#include <sstream>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    bool is_constant(const FunctionPointer<dim> &function)
    {
      return !function ||
             dynamic_cast<const Functions::ConstantFunction<dim> *>(
               function.get()) != nullptr;
    }

    template <int dim>
    bool is_zero(const FunctionPointer<dim> &function)
    {
      if (!function || !is_constant(function))
        return false;
      for (unsigned int i = 0; i < function->n_components; ++i)
        if (function->value(Point<dim>(), i) != 0)
          return false;
      return true;
    }

    template <int dim>
    Material<dim> with_power_as_source(Material<dim>      material,
                                       const std::string &section)
    {
      if (material.power && material.source)
        throw InputError(
          section + "/Power",
          "Source gives the material's source too. Keep one of the two.");
      if (depends_on_u<dim>(material.power))
        throw InputError(
          section + "/Power",
          "A total cannot depend on u. Give the law per volume, in Source.");
      if (material.power)
        material.source = material.power;
      return material;
    }

    /// The fourth-order central difference of @p f along an axis.
    template <int dim, typename F>
    auto derivative(const F           &f,
                    const Point<dim>  &point,
                    const unsigned int axis,
                    const double       step)
    {
      Tensor<1, dim> e;
      e[axis] = step;
      return (8. * (f(point + e) - f(point - e)) -
              (f(point + 2. * e) - f(point - 2. * e))) /
             (12 * step);
    }

  } // namespace

  template <int dim>
  bool is_positive_definite(const Tensor<2, dim> &tensor)
  {
    // By Sylvester's criterion.
    if (!(tensor[0][0] > 0))
      return false;
    const Tensor<2, dim> t = tensor / magnitude(tensor);
    if constexpr (dim == 3)
      if (!(t[0][0] * t[1][1] > t[0][1] * t[1][0]))
        return false;
    return determinant(t) > 0;
  }

  std::string to_text(const double number)
  {
    std::ostringstream text;
    text.precision(4);
    text << number;
    return text.str();
  }

  template <int dim>
  std::string to_text(const Point<dim> &point)
  {
    std::string text = "(";
    for (unsigned int d = 0; d < dim; ++d)
      text += (d > 0 ? ", " : "") + to_text(point[d]);
    return text + ")";
  }

  template <int dim>
  double checked(const double value, const char *key, const Point<dim> &point)
  {
    if (!std::isfinite(value))
      throw InputError(key,
                       "The value is not finite at the point " +
                         to_text(point) +
                         ". Look for a division by zero, or a root or "
                         "logarithm of a negative number.");
    return value;
  }

  template <int dim>
  double
  checked_sign(const double value, const char *key, const Point<dim> &point)
  {
    if (checked(value, key, point) < 0)
      throw InputError(key,
                       "The value is negative, " + to_text(value) +
                         ", at the point " + to_text(point) +
                         ". It must be zero or more.");
    return value;
  }

  template <int dim>
  Coefficients<dim>::Coefficients(const Material<dim> &given,
                                  std::string          given_name,
                                  std::string          given_section)
    : material(with_power_as_source(given, given_section))
    , name(std::move(given_name))
    , section(std::move(given_section))
    , source_key(section + (material.power ? "/Power" : "/Source"))
    , is_void(is_zero(material.conductivity))
    , constant_conductivity(is_constant(material.conductivity))
    , constant_reaction(is_constant(material.reaction))
    , constant_capacity(is_constant(material.capacity))
    , conductivity_law(material.conductivity, 1)
    , reaction_law(material.reaction, 0)

    , capacity_law(material.capacity, 1)
    , solution_law(material.exact_solution, 0)
    , gradient_law(material.exact_gradient, 0)
    , source_law(material.source, 0)
  {
    capacity_key     = section + "/Capacity";
    initial_key      = section + "/Initial value";
    conductivity_key = section + "/Conductivity";
    reaction_key     = section + "/Reaction";

    solution_key = section + "/Exact solution";
    gradient_key = section + "/Exact gradient";

    const unsigned int entries =
      material.conductivity ? material.conductivity->n_components : 1;
    if (entries != 1 && entries != dim && entries != dim * dim)
      throw InputError(conductivity_key,
                       "It has " + std::to_string(entries) +
                         " entries. Give one, the diagonal, or all by rows.");
    if (material.exact_gradient && material.exact_gradient->n_components != dim)
      throw InputError(gradient_key, "It needs one entry per direction.");
    if (is_void && (material.source || material.reaction))
      throw InputError(
        material.source ? source_key : reaction_key,
        "The conductivity is 0, which makes a void, and nothing is solved in a "
        "void. Give a flux on its skin in Boundary/Fluxes.");
    if (constant_conductivity && !is_void)
      known_conductivity = read_conductivity(Point<dim>(), 0, 0);
    if (constant_capacity)
      known_capacity = read_capacity(Point<dim>(), 0);
    if (constant_reaction)
      reaction(Point<dim>());
  }

  template <int dim>
  Tensor<2, dim> Coefficients<dim>::unchecked_conductivity(
    const Point<dim> &point, const double t, const double u) const
  {
    const Function<dim> *function = material.conductivity.get();
    Tensor<2, dim>       tensor;
    if (function == nullptr || function->n_components == 1)
      {
        const double value = conductivity_law(point, t, u);
        for (unsigned int d = 0; d < dim; ++d)
          tensor[d][d] = value;
      }
    else if (function->n_components == dim)
      for (unsigned int d = 0; d < dim; ++d)
        tensor[d][d] = conductivity_law(point, t, u, d);
    else
      for (unsigned int i = 0; i < dim * dim; ++i)
        tensor[i / dim][i % dim] = conductivity_law(point, t, u, i);
    return tensor;
  }

  template <int dim>
  Tensor<2, dim> Coefficients<dim>::read_conductivity(const Point<dim> &point,
                                                      const double      t,
                                                      const double      u) const
  {
    const Tensor<2, dim> tensor = unchecked_conductivity(point, t, u);
    for (unsigned int i = 0; i < dim * dim; ++i)
      checked(tensor[i / dim][i % dim], conductivity_key.c_str(), point);
    if (!is_positive_definite(tensor))
      throw InputError(
        conductivity_key,
        "The conductivity is not positive definite at the point " +
          to_text(point) +
          ". A number must be above zero, and so must a tensor's eigenvalues. "
          "Only a constant 0 makes a void.");
    if ((tensor - transpose(tensor)).norm() > 1e-10 * magnitude(tensor))
      throw InputError(conductivity_key,
                       "The conductivity is not symmetric at the point " +
                         to_text(point) +
                         ". Make the entries across the diagonal equal.");
    return tensor;
  }

  template <int dim>
  void Coefficients<dim>::set_volume(const double volume)
  {
    if (material.power)
      source_law.factor = volume > 0 ? 1 / volume : 0;
  }

  template <int dim>
  bool Coefficients<dim>::is_harmonic() const
  {
    return dim > 1 && constant_conductivity && !material.source &&
           !material.reaction &&
           known_conductivity == known_conductivity[0][0] *
                                   Tensor<2, dim>(unit_symmetric_tensor<dim>());
  }

  template <int dim>
  double Coefficients<dim>::reaction(const Point<dim> &point,
                                     const double      t) const
  {
    return material.reaction ?
             checked_sign(reaction_law(point, t), reaction_key.c_str(), point) :
             0.;
  }

  template <int dim>
  double Coefficients<dim>::source(const Point<dim> &point,
                                   const double      t,
                                   const double      u) const
  {
    return material.source ?
             checked(source_law(point, t, u), source_key.c_str(), point) :
             0.;
  }

  template <int dim>
  double Coefficients<dim>::read_capacity(const Point<dim> &point,
                                          const double      u) const
  {
    return checked_sign(capacity_law(point, 0, u), capacity_key.c_str(), point);
  }

  template <int dim>
  double Coefficients<dim>::initial_value(const Point<dim> &point) const
  {
    return material.initial_value ?
             checked(material.initial_value->value(point),
                     initial_key.c_str(),
                     point) :
             0.;
  }

  template <int dim>
  Tensor<1, dim>
  Coefficients<dim>::conductivity_divergence(const Point<dim>     &point,
                                             const double          t,
                                             const double          u,
                                             const Tensor<1, dim> &gradient,
                                             const double          step) const
  {
    const auto near = [&](const Point<dim> &x) {
      return unchecked_conductivity(x, t, u + gradient * (x - point));
    };
    Tensor<1, dim> divergence;
    for (unsigned int d = 0; d < dim && !constant_conductivity; ++d)
      divergence += derivative(near, point, d, step)[d];
    return divergence;
  }

  template <int dim>
  double Coefficients<dim>::exact_solution(const Point<dim> &point,
                                           const double      t) const
  {
    return checked(solution_law(point, t), solution_key.c_str(), point);
  }

  template <int dim>
  Tensor<1, dim> Coefficients<dim>::exact_gradient(const Point<dim> &point,
                                                   const double      t,
                                                   const double length) const
  {
    const auto solution = [&](const Point<dim> &x) {
      return solution_law(x, t);
    };
    Tensor<1, dim> gradient;
    for (unsigned int d = 0; d < dim; ++d)
      if (material.exact_gradient)
        gradient[d] =
          checked(gradient_law(point, t, 0, d), gradient_key.c_str(), point);
      else
        {
          // This step balances truncation against round-off, near 1e-11. A
          // formula that ends close by gets a smaller one.
          gradient[d] = derivative(solution, point, d, 2e-4 * length);
          if (!std::isfinite(gradient[d]))
            gradient[d] = derivative(solution, point, d, 1e-8 * length);
          checked(gradient[d], solution_key.c_str(), point);
        }
    return gradient;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template class Coefficients<dim>;                                            \
  template bool        is_positive_definite(const Tensor<2, dim> &);           \
  template std::string to_text(const Point<dim> &);                            \
  template double      checked(double, const char *, const Point<dim> &);      \
  template double      checked_sign(double, const char *, const Point<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
