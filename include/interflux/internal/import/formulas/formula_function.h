#ifndef interflux_internal_import_formulas_formula_function_h
#define interflux_internal_import_formulas_formula_function_h

#include <interflux/internal/import/formulas/enclosed_formula.h>
#include <interflux/internal/problem/state.h>

#include <deal.II/lac/vector.h>

#include <utility>
#include <vector>

// Formulas in the forms that a Problem takes.
namespace Interflux::internal
{
  /// The variables of a formula in a state.
  template <int dim>
  Variables variables_at(const State<dim> &state)
  {
    Variables variables{{0,
                         0,
                         0,
                         0,
                         0,
                         0,
                         state.side == inside ? 1. : 0.,
                         state.t,
                         state.u,
                         state.u_inside,
                         state.u_outside}};
    for (unsigned int d = 0; d < dim; ++d)
      {
        variables[d]     = state.point[d];
        variables[3 + d] = state.normal[d];
      }
    return variables;
  }

  /// Empty unless a component uses t or u.
  template <int dim>
  std::optional<Law<dim>> make_law(const std::vector<Formula> &components)
  {
    unsigned int                             state = no_state;
    std::vector<typename Law<dim>::Callback> callbacks;
    for (const Formula &formula : components)
      {
        state |= formula.state() & ~with_grey;
        callbacks.emplace_back([formula](const State<dim> &at) {
          return formula(variables_at<dim>(at));
        });
      }
    if (state == no_state)
      return {};
    Law<dim> law(state == with_t       ? Law<dim>::on_t :
                 (state & with_t) != 0 ? Law<dim>::on_both :
                                         Law<dim>::on_u,
                 std::move(callbacks));
    if (const std::optional<EnclosedFormula> enclosed = enclose(components[0]))
      law.bounds = [formula = *enclosed](const State<dim> &lower,
                                         const State<dim> &upper) {
        return formula.bounds(variables_at<dim>(lower),
                              variables_at<dim>(upper));
      };
    return law;
  }

  /// A ConstantFunction if it can be one, which the library is fastest with.
  template <int dim>
  FunctionPointer<dim> make_function(std::vector<Formula> components)
  {
    if (const auto law = make_law<dim>(components))
      return *law;
    std::vector<double> constants;
    for (const Formula &formula : components)
      if (const std::optional<double> value = formula.constant())
        constants.push_back(*value);
    if (constants.size() == components.size())
      return std::make_shared<dealii::Functions::ConstantFunction<dim>>(
        constants);
    std::vector<std::function<double(const dealii::Point<dim> &)>> functions;
    functions.reserve(components.size());
    for (Formula &component : components)
      functions.emplace_back(
        [formula = std::move(component)](const dealii::Point<dim> &point) {
          return formula(variables_at<dim>({point}));
        });
    if (functions.size() == 1)
      return std::make_shared<dealii::ScalarFunctionFromFunctionObject<dim>>(
        functions[0]);
    return std::make_shared<dealii::FunctionFromFunctionObjects<dim>>(
      functions);
  }

  /// Empty if @p formula is zero.
  template <int dim>
  InterfaceFunction<dim> make_interface_function(const Formula &formula)
  {
    if (formula.constant() == 0.)
      return {};
    if (const auto law = make_law<dim>({formula}))
      return *law;
    return [formula](const dealii::Point<dim>     &point,
                     const dealii::Tensor<1, dim> &normal) {
      return formula(variables_at<dim>({point, 0, 0, normal}));
    };
  }

  /// Empty if @p formula is zero.
  template <int dim>
  BoundaryFunction<dim> make_boundary_function(const Formula &formula)
  {
    if (formula.constant() == 0.)
      return {};
    if (const auto law = make_law<dim>({formula}))
      return *law;
    return [formula](const dealii::Point<dim>     &point,
                     const dealii::Tensor<1, dim> &normal,
                     const Side                    side) {
      return formula(variables_at<dim>({point, 0, 0, normal, side}));
    };
  }
} // namespace Interflux::internal

#endif
