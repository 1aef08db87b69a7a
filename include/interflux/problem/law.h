#ifndef interflux_problem_law_h
#define interflux_problem_law_h

#include <interflux/problem/problem.h>

#include <array>
#include <atomic>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

namespace Interflux
{
  namespace internal
  {
    /// The state that the library asks a user's function for. A Law that is
    /// called from within that function reads it here.
    struct LawContext
    {
      double                t = 0, u = 0, u_inside = 0, u_outside = 0;
      std::array<double, 3> gradient   = {};
      unsigned int          dependence = 0; ///< Of all laws that have read it.

      static inline thread_local LawContext *current = nullptr;
      /// False in a program without laws, whose functions need no context.
      static inline std::atomic<bool> is_needed = false;
    };
  } // namespace internal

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
   * A function of your own may call a Law, as in `2 * law(point, normal)`. The
   * law then still gets the solve's t and u.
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
      /// Of u, in a material's source that depends on it.
      dealii::Tensor<1, dim> gradient = {};
    };

    /// What it reads of a State beside the place.
    enum Dependence : unsigned int
    {
      on_t    = 1,           ///< The time.
      on_u    = 2,           ///< u, or its two values on an interface.
      on_both = on_t | on_u, ///< Both of them.
      /// u and its gradient, for a material's source. It adds the integral of
      /// the law times each test function to the weak form.
      on_gradient = 4,
      on_all      = on_both | on_gradient ///< All three.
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
      : dependence((dependence & on_gradient) != 0 ?
                     Dependence(dependence | on_u) :
                     dependence)
      , components(
          std::make_shared<const std::vector<Callback>>(std::move(components)))
    {
      internal::LawContext::is_needed = true;
    }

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

    /// The value for the t and u of the solve that calls, or else for zero.
    double operator()(const dealii::Point<dim>     &point,
                      const dealii::Tensor<1, dim> &normal,
                      const Side                    side = outside) const
    {
      return at(in_context({point, 0, 0, normal, side}));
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

    /// A @p state with the t and u that the library is asking for on this
    /// thread.
    State in_context(State state) const
    {
      if (internal::LawContext *const context = internal::LawContext::current)
        {
          context->dependence |= dependence;
          state.t         = context->t;
          state.u         = context->u;
          state.u_inside  = context->u_inside;
          state.u_outside = context->u_outside;
          for (unsigned int d = 0; d < dim; ++d)
            state.gradient[d] = context->gradient[d];
        }
      return state;
    }

    Dependence                                   dependence;
    std::shared_ptr<const std::vector<Callback>> components;
  };

  /// A Law as a function of the position.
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
      return law.at(law.in_context({point}), component);
    }

    const Law law; ///< The whole law.
  };
} // namespace Interflux

#endif
