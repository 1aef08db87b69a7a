#ifndef interflux_problem_law_h
#define interflux_problem_law_h

#include <interflux/problem/problem.h>

#include <array>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

namespace Interflux
{
  /**
   * A coefficient or a datum that depends on the time or on u. It converts to a
   * FunctionPointer, an InterfaceFunction and a BoundaryFunction, so it goes
   * where those go in a Problem.
   *
   * @code
   * problem.outside.conductivity =
   *   Law<2>(Law<2>::on_u, [](const Law<2>::State &s) { return 1 + s.u; });
   * @endcode
   *
   * Only values are needed. The function is called from several threads at
   * once, and also at values of u that the solver then rejects, so it should
   * return NaN where it has no value, and not throw.
   */
  template <int dim>
  class Law
  {
  public:
    /// Where and when a law is read.
    struct State
    {
      dealii::Point<dim>     point;       ///< The position.
      double                 t      = 0;  ///< The time.
      double                 u      = 0;  ///< In a material, and on a boundary.
      dealii::Tensor<1, dim> normal = {}; ///< On an interface or a boundary.
      Side   side      = outside; ///< On a boundary, as for a BoundaryFunction.
      double u_inside  = 0;       ///< On an interface.
      double u_outside = 0;       ///< Likewise.
    };

    /// What it reads of a State beside the place.
    enum Dependence : unsigned int
    {
      on_t    = 1,          ///< The time.
      on_u    = 2,          ///< u, or its two values on an interface.
      on_both = on_t | on_u ///< All of them.
    };

    /// One component.
    using Callback = std::function<double(const State &)>;

    /// The least and the greatest value of the first component, for all states
    /// between two. Wider bounds than the true ones will do.
    using Bounds =
      std::function<std::array<double, 2>(const State &, const State &)>;

    /// A scalar law.
    Law(const Dependence dependence, Callback value)
      : Law(dependence, std::vector<Callback>{std::move(value)})
    {}

    /// The entries of a conductivity or of a gradient.
    Law(const Dependence dependence, std::vector<Callback> components)
      : dependence(dependence)
      , components(
          std::make_shared<const std::vector<Callback>>(std::move(components)))
    {}

    /// Whether it reads any of @p what.
    bool depends(const Dependence what) const
    {
      return (dependence & what) != 0;
    }

    /// The value of a component.
    double at(const State &state, const unsigned int component = 0) const
    {
      return (*components)[component](state);
    }

    /// The value where t and u are zero.
    double operator()(const dealii::Point<dim>     &point,
                      const dealii::Tensor<1, dim> &normal,
                      const Side                    side = outside) const
    {
      return at({point, 0, 0, normal, side});
    }

    /// Optional. With bounds, a pulse in t or a peak in u is found however
    /// narrow it is. Without them, the law is sampled.
    Bounds bounds;

    /// For a Material.
    operator FunctionPointer<dim>() const
    {
      return std::make_shared<AsFunction>(*this);
    }

    /// The law behind @p function, or null if it depends on the position alone.
    static const Law *behind(const FunctionPointer<dim> &function)
    {
      const auto *adapter = dynamic_cast<const AsFunction *>(function.get());
      return adapter != nullptr ? &adapter->law : nullptr;
    }

  private:
    struct AsFunction;

    Dependence                                   dependence;
    std::shared_ptr<const std::vector<Callback>> components;
  };

  /// A Law as a function of the position, where t and u are zero.
  template <int dim>
  struct Law<dim>::AsFunction : dealii::Function<dim>
  {
    /// Keeps a copy of @p given.
    explicit AsFunction(const Law &given)
      : dealii::Function<dim>(given.components->size())
      , law(given)
    {}

    /// The value of a component.
    double value(const dealii::Point<dim> &point,
                 const unsigned int        component = 0) const override
    {
      return law.at({point}, component);
    }

    const Law law; ///< The whole law.
  };
} // namespace Interflux

#endif
