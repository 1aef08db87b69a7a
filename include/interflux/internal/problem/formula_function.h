#ifndef interflux_internal_problem_formula_function_h
#define interflux_internal_problem_formula_function_h

#include <interflux/internal/problem/formula.h>
#include <interflux/problem/problem.h>

#include <deal.II/lac/vector.h>

#include <utility>
#include <vector>

// Formulas in the forms that a Problem takes.
namespace Interflux::internal
{
  /// The variables of a formula at a point.
  template <int dim>
  Variables variables_at(const dealii::Point<dim>     &point,
                         const dealii::Tensor<1, dim> &normal = {},
                         const Side                    side   = outside)
  {
    Variables variables{};
    for (unsigned int d = 0; d < dim; ++d)
      {
        variables[d]     = point[d];
        variables[3 + d] = normal[d];
      }
    variables.back() = side == inside ? 1 : 0;
    return variables;
  }

  /// A function with a Formula for each component. It has values only.
  template <int dim>
  class FormulaFunction final : public dealii::Function<dim>
  {
  public:
    explicit FormulaFunction(std::vector<Formula> components)
      : dealii::Function<dim>(components.size())
      , formulas(std::move(components))
    {}

    double value(const dealii::Point<dim> &point,
                 const unsigned int        component = 0) const override
    {
      return formulas[component](variables_at(point));
    }

  private:
    std::vector<Formula> formulas;
  };

  /// A ConstantFunction if it can be one, which the library is fastest with.
  template <int dim>
  FunctionPointer<dim> make_function(std::vector<Formula> components)
  {
    std::vector<double> constants;
    for (const Formula &formula : components)
      if (const std::optional<double> value = formula.constant())
        constants.push_back(*value);
    if (constants.size() == components.size())
      return std::make_shared<dealii::Functions::ConstantFunction<dim>>(
        constants);
    return std::make_shared<FormulaFunction<dim>>(std::move(components));
  }

  /// Empty if @p formula is zero.
  template <int dim>
  InterfaceFunction<dim> make_interface_function(const Formula &formula)
  {
    if (formula.constant() == 0.)
      return {};
    return [formula](const dealii::Point<dim>     &point,
                     const dealii::Tensor<1, dim> &normal) {
      return formula(variables_at(point, normal));
    };
  }

  /// Empty if @p formula is zero.
  template <int dim>
  BoundaryFunction<dim> make_boundary_function(const Formula &formula)
  {
    if (formula.constant() == 0.)
      return {};
    return [formula](const dealii::Point<dim>     &point,
                     const dealii::Tensor<1, dim> &normal,
                     const Side                    side) {
      return formula(variables_at(point, normal, side));
    };
  }
} // namespace Interflux::internal

#endif
