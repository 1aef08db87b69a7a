#ifndef interflux_internal_problem_state_h
#define interflux_internal_problem_state_h

#include <interflux/problem/law.h>

#include <type_traits>
// Reading the data of a Problem, each of which may be a Law.

namespace Interflux::internal
{
  template <int dim>
  using State = typename Law<dim>::State;

  /// The Law behind a FunctionPointer, an InterfaceFunction or a
  /// BoundaryFunction, or null.
  template <int dim, typename Data>
  const Law<dim> *law_of(const Data &data)
  {
    if constexpr (std::is_same_v<Data, FunctionPointer<dim>>)
      return Law<dim>::behind(data);
    else
      return data.template target<Law<dim>>();
  }

  /// Whether @p data is a Law of u.
  template <int dim, typename Data>
  bool depends_on_u(const Data &data)
  {
    const Law<dim> *law = law_of<dim>(data);
    return law != nullptr && law->depends(Law<dim>::on_u);
  }

  /// The unchecked value of an InterfaceFunction or a BoundaryFunction.
  template <int dim, typename Data>
  double value_of(const Data &data, const State<dim> &state)
  {
    if (!data)
      return 0;
    if (const Law<dim> *law = law_of<dim>(data))
      return law->at(state);
    if constexpr (std::is_same_v<Data, InterfaceFunction<dim>>)
      return data(state.point, state.normal);
    else
      return data(state.point, state.normal, state.side);
  }

  /// A function of a Material, read without checks.
  template <int dim>
  class VolumeLaw
  {
  public:
    /// A null @p given has the value @p fallback.
    VolumeLaw(const FunctionPointer<dim> &given, const double fallback)
      : function(given)
      , law(law_of<dim>(given))
      , fallback(fallback)
    {}

    double operator()(const dealii::Point<dim> &point,
                      const double              t         = 0,
                      const double              u         = 0,
                      const unsigned int        component = 0) const
    {
      return factor * (law != nullptr ? law->at({point, t, u}, component) :
                       function       ? function->value(point, component) :
                                        fallback);
    }

    bool depends_on_u() const
    {
      return law != nullptr && law->depends(Law<dim>::on_u);
    }

    bool depends_on_gradient() const
    {
      return law != nullptr && law->depends(Law<dim>::on_gradient);
    }

    /// The value of a law that depends on the gradient.
    double operator()(const dealii::Point<dim>     &point,
                      const double                  t,
                      const double                  u,
                      const dealii::Tensor<1, dim> &gradient) const
    {
      return factor * law->at({point, t, u, {}, outside, 0, 0, gradient});
    }

    double factor = 1; ///< For all values.

  private:
    FunctionPointer<dim> function;
    const Law<dim>      *law;
    double               fallback;
  };
} // namespace Interflux::internal

#endif
